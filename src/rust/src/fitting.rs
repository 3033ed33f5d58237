//! Fits, statistics and their null distributions.

use emtest_core::calibrate::{Replicate, allowances, bootstrap, chi_bar, cone_limit};
use emtest_core::emtest::guarded_statistics;
use emtest_core::fit::{
    Context, Prepared, Problem, Report, Starts, from_labels, grow, refine, without_effect,
};
use emtest_core::likelihood::Workspace;
use emtest_core::model::{Model, triangular_factor};
use emtest_core::{MatRef, Monitor};
use extendr_api::prelude::*;

use crate::convert::{Fields, matrix_to_r, report_to_r};
use crate::supervise::{Failure, answer, supervise};

/// Runs `work` with the settings in `options`, off R's thread unless it is brief.
pub fn with_context<T: Send>(
    options: &Fields,
    is_brief: bool,
    work: impl FnOnce(Context) -> emtest_core::Result<T> + Send,
) -> std::result::Result<T, Failure> {
    let settings = &options.settings()?;
    let on_progress = options.optional("on_progress", Fields::function)?;
    let work = |monitor: &Monitor| {
        work(Context { settings, monitor, workspace: &Workspace::default(), parallel: !is_brief })
    };
    if is_brief {
        return Ok(work(&Monitor::default())?);
    }
    supervise(options.count("threads")?, on_progress, work)
}

/// Whether one fit to these columns ends before Ctrl-C could be noticed, and so needs no threads.
fn is_brief(columns: MatRef<f64>) -> bool {
    columns.nrows() * (columns.ncols() + 4).pow(2) < 200_000
}

/// What `core_prepare` gave. It does not outlive its R process.
pub fn prepared_of(pointer: &Robj) -> emtest_core::Result<&Prepared> {
    let pointer = <&ExternalPtr<Prepared>>::try_from(pointer);
    pointer.and_then(ExternalPtr::try_addr).map_err(|_| emtest_core::Error::Invalid("prepared"))
}

pub fn with_problem<T: Send>(
    prepared: &Robj,
    options: &Fields,
    work: impl FnOnce(&Problem) -> emtest_core::Result<T> + Send,
    by_row: bool,
) -> std::result::Result<T, Failure> {
    let prepared = prepared_of(prepared)?;
    with_context(options, false, |context| {
        if by_row { prepared.by_row(context, work) } else { work(&prepared.problem(context)) }
    })
}

// Whitens the data and fits one GLM, for all later calls.
#[extendr]
fn core_prepare(data: List, options: List) -> List {
    answer(|| {
        let (data, options) = (Fields::new(data), Fields::new(options));
        let (input, partition) = (data.input()?, options.partition()?);
        let prepared = with_context(&options, is_brief(input.covariates), |context| {
            Prepared::new(Model::new(input, partition, context.monitor)?, context)
        })?;
        Ok(ExternalPtr::new(prepared).into())
    })
}

#[extendr]
fn core_triangular_factor(data: List) -> List {
    answer(|| {
        let data = Fields::new(data);
        let (columns, weights) = (data.matrix("columns")?, data.reals("weights")?);
        let work = |monitor: &Monitor| triangular_factor(columns, weights, monitor);
        let factor =
            if is_brief(columns) { work(&Monitor::default())? } else { supervise(1, None, work)? };
        Ok(matrix_to_r(factor.as_ref()))
    })
}

// The best fits with up to `subgroups` subgroups, from one on or from one more than `previous`.
#[extendr]
fn core_grow(prepared: Robj, options: List, previous: List) -> List {
    answer(|| {
        let (options, previous) = (Fields::new(options), Fields::new(previous));
        let most = options.count("subgroups")?;
        let extensible = options.flag("extensible")?;
        let starts =
            Starts { usual: options.count("fit_starts")?, extensible, scouted: extensible };
        let previous = previous.optional("subgroups", |previous, _| previous.point())?;
        let work = |problem: &Problem| {
            let mut reports = Vec::new();
            let (first, mut parameters) = previous
                .map_or((1, Vec::new()), |point| (point.subgroups + 1, point.parameters.to_vec()));
            for subgroups in first..=most {
                let report = if subgroups == 1 {
                    Report::new(problem, &problem.one_group, &[])?
                } else {
                    // Going through the reported values makes one call equal to several.
                    let previous = problem.mixture(subgroups - 1, &parameters)?;
                    let (best, met) = grow(problem, &previous, starts, None)?;
                    let best = refine(problem, &best.mixture)?;
                    // A search that must equal a replicate's gets no further chance.
                    if starts.extensible {
                        Report::of_best(problem, best, met)?
                    } else {
                        Report::new(problem, &best, &met)?
                    }
                };
                parameters.clone_from(&report.parameters);
                reports.push(report);
            }
            Ok(reports)
        };
        Ok(List::from_values(
            with_problem(&prepared, &options, work, false)?.iter().map(report_to_r),
        )
        .into())
    })
}

// The maximum reached from given parameters, or from a label for each unit.
#[extendr]
fn core_refine(prepared: Robj, options: List, start: List) -> List {
    answer(|| {
        let (options, start) = (Fields::new(options), Fields::new(start));
        let (point, labels) = (start.point()?, start.optional("labels", Fields::indices)?);
        let work = |problem: &Problem| {
            let start = match &labels {
                Some(labels) => from_labels(problem, labels, point.subgroups)?,
                None => problem.mixture(point.subgroups, point.parameters)?,
            };
            Report::new(problem, &refine(problem, &start)?, &[])
        };
        Ok(report_to_r(&with_problem(&prepared, &options, work, labels.is_some())?))
    })
}

// The best fit whose first subgroup has the option's `no_effect`, given the free one.
#[extendr]
fn core_no_effect(prepared: Robj, options: List, free: List) -> List {
    answer(|| {
        let (options, free) = (Fields::new(options), Fields::new(free));
        let (point, starts) = (free.point()?, options.count("fit_starts")?);
        let work = |problem: &Problem| {
            let free = problem.mixture(point.subgroups, point.parameters)?;
            let (best, others) = without_effect(problem, &free, starts)?;
            Report::beside(problem, &best, &others)
        };
        Ok(report_to_r(&with_problem(&prepared, &options, work, false)?))
    })
}

// Each unit's score, on the caller's columns.
#[extendr]
fn core_scores(prepared: Robj, options: List, fit: List) -> List {
    answer(|| {
        let (options, fit) = (Fields::new(options), Fields::new(fit));
        let point = fit.point()?;
        let work = |problem: &Problem| {
            let mixture = problem.mixture(point.subgroups, point.parameters)?;
            let layout = problem.layout(&mixture);
            Ok(problem.likelihood().unit_scores(&layout, &layout.pack(&mixture))?
                * problem.model.to_whitened(&layout))
        };
        Ok(matrix_to_r(with_problem(&prepared, &options, work, true)?.as_ref()))
    })
}

// The observed statistics, the split behind the first of them, and any better null fit that came to
// light.
#[extendr]
fn core_statistic(prepared: Robj, options: List, null: List) -> List {
    answer(|| {
        let (options, null) = (Fields::new(options), Fields::new(null));
        let (point, test) = (null.point()?, options.test()?);
        let work = |problem: &Problem| {
            let null = problem.mixture(point.subgroups, point.parameters)?;
            let (found, better) = guarded_statistics(problem, &null, &test)?;
            let split = found.first().and_then(|statistic| statistic.first_maximum.as_ref());
            let parameters = split.map_or(Vec::new(), |split| {
                problem.model.parameters(&problem.layout(split), split)
            });
            let shares: Vec<f64> = split
                .iter()
                .flat_map(|split| &split.groups)
                .flat_map(|group| &group.split)
                .map(|split| split.share)
                .collect();
            let values: Vec<f64> =
                found.into_iter().flat_map(|statistic| statistic.by_iteration).collect();
            let better = better.map(|fit| Report::new(problem, &fit, &[null])).transpose()?;
            Ok((values, parameters, shares, better))
        };
        let (values, parameters, shares, better) = with_problem(&prepared, &options, work, false)?;
        Ok(list!(
            statistics = values,
            split = parameters,
            split_shares = shares,
            better_null = better.as_ref().map_or(Robj::from(()), report_to_r)
        )
        .into())
    })
}

// The observed statistics of the screened test of one subgroup, with the allowance and the standing
// of each size, and the candidates in their order.
#[extendr]
fn core_screen(prepared: Robj, options: List, _null: List) -> List {
    answer(|| {
        let options = Fields::new(options);
        let (screening, test) = (options.screening("screening")?, options.test()?);
        let work = |problem: &Problem| {
            Ok((screening.search(problem, &test)?, allowances(problem, &screening, &test)?))
        };
        let (screened, allowances) = with_problem(&prepared, &options, work, false)?;
        let standings = screened.roots().zip(&allowances).map(|(root, allowance)| root - allowance);
        Ok(list!(
            statistics = screened.statistics(&allowances),
            standings = standings.collect::<Vec<_>>(),
            allowances = &allowances,
            order = screened.order.iter().map(|&at| at as i32 + 1).collect::<Vec<_>>()
        )
        .into())
    })
}

/// The replicates' statistics end to end, NaN for a replicate that could not be computed.
pub fn replicates_to_r(replicates: Vec<Replicate>, width: usize) -> Robj {
    let values =
        replicates.into_iter().flat_map(|values| values.unwrap_or_else(|| vec![f64::NAN; width]));
    values.collect::<Vec<_>>().into()
}

#[extendr]
fn core_bootstrap(prepared: Robj, options: List, null: List) -> List {
    answer(|| {
        let (options, null) = (Fields::new(options), Fields::new(null));
        let (point, test, sequence) = (null.point()?, options.test()?, options.sequence()?);
        let screening = options.optional("screening", Fields::screening)?;
        let work = |problem: &Problem| {
            let null = problem.mixture(point.subgroups, point.parameters)?;
            bootstrap(problem, &null, &test, screening.as_ref(), &sequence)
        };
        let replicates = with_problem(&prepared, &options, work, false)?;
        Ok(replicates_to_r(replicates, test.iterations * test.strengths.len()))
    })
}

// Draws from a limit law and, for the published one, its chi-bar-square weights.
#[extendr]
fn core_limit(prepared: Robj, options: List, null: List) -> List {
    answer(|| {
        let (options, null) = (Fields::new(options), Fields::new(null));
        let (point, count, seed) = (null.point()?, options.count("draws")?, options.seed()?);
        let published = options.choice("method", &[("published", true), ("asymptotic", false)])?;
        let work = |problem: &Problem| {
            let null = problem.mixture(point.subgroups, point.parameters)?;
            if published {
                chi_bar(problem, &null, count, seed).map(|law| (law.draws, law.weights))
            } else {
                Ok((cone_limit(problem, &null, count, seed)?, Vec::new()))
            }
        };
        let (draws, weights) = with_problem(&prepared, &options, work, false)?;
        Ok(list!(draws = draws, weights = weights).into())
    })
}

extendr_module! {
    mod fitting;
    fn core_prepare;
    fn core_triangular_factor;
    fn core_grow;
    fn core_refine;
    fn core_no_effect;
    fn core_scores;
    fn core_statistic;
    fn core_screen;
    fn core_bootstrap;
    fn core_limit;
}
