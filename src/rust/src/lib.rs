//! The bridge between R and `emtest_core`: conversion, interrupts and progress.
//!
//! Every function returns `list(value = )` or `list(error = , detail = )`. Nothing is raised from
//! here, since R would use the text of an error as a format string.

mod convert;
mod supervise;

use emtest_core::calibrate::{Bootstrap, chi_bar, cone_limit};
use emtest_core::emtest::guarded_statistics;
use emtest_core::fit::{Model, Problem, from_labels, grow, refine, triangular_factor};
use emtest_core::likelihood::Mixture;
use extendr_api::prelude::*;

use convert::{Fields, Point, matrix_to_r, report_to_r};
use supervise::{Failure, answer, supervise};

/// Runs `work` on the model, off R's thread.
fn with_model<T: Send>(
    data: &Fields,
    options: &Fields,
    work: impl FnOnce(&Model, &Problem) -> emtest_core::Result<T> + Send,
    by_row: bool,
) -> std::result::Result<T, Failure> {
    let (input, settings) = (data.input()?, options.settings()?);
    supervise(
        options.count("threads")?,
        options.optional("on_progress", Fields::function)?,
        |monitor| {
            let model = Model::new(input, settings, monitor)?;
            let problem = if by_row { model.problem_by_row() } else { model.problem() }?;
            work(&model, &problem)
        },
    )
}

fn mixture_at(model: &Model, problem: &Problem, point: Point) -> emtest_core::Result<Mixture> {
    model.mixture(problem, point.subgroups, point.parameters)
}

#[extendr]
fn core_triangular_factor(data: List) -> List {
    answer(|| {
        let data = Fields::new(data);
        let (columns, weights) = (data.matrix("columns")?, data.reals("weights")?);
        let factor = supervise(1, None, |monitor| triangular_factor(columns, weights, monitor))?;
        Ok(matrix_to_r(factor.as_ref()))
    })
}

// The best fits with up to `subgroups` subgroups, from one on or from one more than `previous`.
#[extendr]
fn core_grow(data: List, options: List, previous: List) -> List {
    answer(|| {
        let (data, options, previous) =
            (Fields::new(data), Fields::new(options), Fields::new(previous));
        let (most, starts) = (options.count("subgroups")?, options.count("fit_starts")?);
        let previous = previous.optional("subgroups", |previous, _| previous.point())?;
        let work = |model: &Model, problem: &Problem| {
            let mut reports = Vec::new();
            let (first, mut parameters) = previous
                .map_or((1, Vec::new()), |point| (point.subgroups + 1, point.parameters.to_vec()));
            for subgroups in first..=most {
                let report = if subgroups == 1 {
                    model.report(problem, &problem.one_group, &[])?
                } else {
                    // Going through the reported values makes one call equal to several.
                    let previous = model.mixture(problem, subgroups - 1, &parameters)?;
                    let (best, met) = grow(problem, &previous, starts, None)?;
                    model.report(problem, &refine(problem, &best.mixture)?, &met)?
                };
                parameters.clone_from(&report.parameters);
                reports.push(report);
            }
            Ok(reports)
        };
        Ok(List::from_values(with_model(&data, &options, work, false)?.iter().map(report_to_r))
            .into())
    })
}

// The maximum reached from given parameters, or from a label for each unit.
#[extendr]
fn core_refine(data: List, options: List, start: List) -> List {
    answer(|| {
        let (data, options, start) = (Fields::new(data), Fields::new(options), Fields::new(start));
        let (point, labels) = (start.point()?, start.optional("labels", Fields::indices)?);
        let work = |model: &Model, problem: &Problem| {
            let start = match &labels {
                Some(labels) => from_labels(problem, labels, point.subgroups)?,
                None => mixture_at(model, problem, point)?,
            };
            model.report(problem, &refine(problem, &start)?, &[])
        };
        Ok(report_to_r(&with_model(&data, &options, work, labels.is_some())?))
    })
}

// Each unit's score, on the caller's columns.
#[extendr]
fn core_scores(data: List, options: List, fit: List) -> List {
    answer(|| {
        let (data, options, fit) = (Fields::new(data), Fields::new(options), Fields::new(fit));
        let point = fit.point()?;
        let work = |model: &Model, problem: &Problem| {
            let mixture = mixture_at(model, problem, point)?;
            let layout = problem.layout(&mixture);
            Ok(problem.likelihood().unit_scores(&layout, &layout.pack(&mixture))?
                * model.to_whitened(&layout))
        };
        Ok(matrix_to_r(with_model(&data, &options, work, true)?.as_ref()))
    })
}

// The observed statistics, the split behind the first of them, any better null fit that came to
// light, and the seconds it all took.
#[extendr]
fn core_statistic(data: List, options: List, null: List) -> List {
    answer(|| {
        let (data, options, null) = (Fields::new(data), Fields::new(options), Fields::new(null));
        let (point, test) = (null.point()?, options.test()?);
        let work = |model: &Model, problem: &Problem| {
            let started = std::time::Instant::now();
            let null = mixture_at(model, problem, point)?;
            let (found, better) = guarded_statistics(model, problem, &null, &test)?;
            let split = found.first().and_then(|statistic| statistic.first_maximum.as_ref());
            let parameters =
                split.map_or(Vec::new(), |split| model.parameters(&problem.layout(split), split));
            let shares: Vec<f64> = split
                .iter()
                .flat_map(|split| &split.groups)
                .flat_map(|group| &group.split)
                .map(|split| split.share)
                .collect();
            let values: Vec<f64> =
                found.into_iter().flat_map(|statistic| statistic.by_iteration).collect();
            let better = better.map(|fit| model.report(problem, &fit, &[null])).transpose()?;
            Ok((values, parameters, shares, better, started.elapsed().as_secs_f64()))
        };
        let (values, parameters, shares, better, seconds) =
            with_model(&data, &options, work, false)?;
        Ok(list!(
            statistics = values,
            split = parameters,
            split_shares = shares,
            better_null = better.as_ref().map_or(Robj::from(()), report_to_r),
            seconds = seconds
        )
        .into())
    })
}

// The replicates' statistics end to end, NaN for a replicate that could not be computed.
#[extendr]
fn core_bootstrap(data: List, options: List, null: List) -> List {
    answer(|| {
        let (data, options, null) = (Fields::new(data), Fields::new(options), Fields::new(null));
        let (point, test, seed) = (null.point()?, options.test()?, options.seed()?);
        let (observed, stop_after) = (options.real("observed")?, options.count("stop_after")?);
        let indices = options.count("first")?..options.count("end")?;
        let work = |model: &Model, problem: &Problem| {
            let null = &mixture_at(model, problem, point)?;
            Bootstrap { model, null, test: &test, observed, stop_after, seed }.run(indices)
        };
        let failed = || vec![f64::NAN; test.iterations * test.strengths.len()];
        let replicates = with_model(&data, &options, work, false)?;
        Ok(replicates
            .into_iter()
            .flat_map(|values| values.unwrap_or_else(failed))
            .collect::<Vec<_>>()
            .into())
    })
}

// Draws from a limit law and, for the published one, its chi-bar-square weights.
#[extendr]
fn core_limit(data: List, options: List, null: List) -> List {
    answer(|| {
        let (data, options, null) = (Fields::new(data), Fields::new(options), Fields::new(null));
        let (point, count, seed) = (null.point()?, options.count("draws")?, options.seed()?);
        let published = options.choice("method", &[("published", true), ("asymptotic", false)])?;
        let work = |model: &Model, problem: &Problem| {
            let null = mixture_at(model, problem, point)?;
            if published {
                chi_bar(model, problem, &null, count, seed).map(|law| (law.draws, law.weights))
            } else {
                Ok((cone_limit(model, problem, &null, count, seed)?, Vec::new()))
            }
        };
        let (draws, weights) = with_model(&data, &options, work, false)?;
        Ok(list!(draws = draws, weights = weights).into())
    })
}

// The vector instructions that this processor gets.
#[extendr]
fn core_instructions() -> String {
    emtest_core::simd::instruction_set().to_owned()
}

extendr_module! {
    mod emtest;
    fn core_triangular_factor;
    fn core_grow;
    fn core_refine;
    fn core_scores;
    fn core_statistic;
    fn core_bootstrap;
    fn core_limit;
    fn core_instructions;
}
