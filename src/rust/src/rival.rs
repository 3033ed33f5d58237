//! The rival test: the choice of a rival's terms, the statistic and its replicates.

use emtest_core::Error;
use emtest_core::calibrate::Contest;
use emtest_core::fit::{Context, Problem};
use emtest_core::rival::{LawRules, Screen, clearest_step};
use extendr_api::prelude::*;

use crate::convert::Fields;
use crate::fitting::{prepared_of, replicates_to_r, with_context, with_problem};
use crate::supervise::{Failure, answer, supervise};

type Screens = [Option<Screen>; 2];

// The score tests of further terms in a fit, for `core_gain`.
#[extendr]
fn core_screens(prepared: Robj, options: List, fit: List) -> List {
    answer(|| {
        let (options, fit) = (Fields::new(options), Fields::new(fit));
        let point = fit.point()?;
        let work = |problem: &Problem| {
            Screen::both(problem, &problem.mixture(point.subgroups, point.parameters)?)
        };
        Ok(ExternalPtr::<Screens>::new(with_problem(&prepared, &options, work, true)?).into())
    })
}

// How much further `columns` in the mean or the dispersion would lower AIC.
#[extendr]
fn core_gain(fields: List) -> List {
    answer(|| {
        let fields = Fields::new(fields);
        let pointer = <&ExternalPtr<Screens>>::try_from(fields.value("screens")?);
        let screens =
            pointer.and_then(ExternalPtr::try_addr).map_err(|_| Error::Invalid("screens"))?;
        let screen = &screens[fields.choice("kind", &[("mean", 0), ("dispersion", 1)])?];
        let columns = fields.matrix("columns")?;
        Ok(screen.as_ref().map_or(f64::NEG_INFINITY, |screen| screen.gain(columns)).into())
    })
}

// Where among `values` there is a clear step in `y`, beside the `columns`; NULL if nowhere.
#[extendr]
fn core_step(fields: List) -> List {
    answer(|| {
        let fields = Fields::new(fields);
        let (columns, y) = (fields.matrix("columns")?, fields.reals("y")?);
        let (weights, values) = (fields.reals("weights")?, fields.reals("values")?);
        let step = supervise(1, None, |_| Ok(clearest_step(columns, y, weights, values)))?;
        Ok(step.map_or(Robj::from(()), Robj::from))
    })
}

/// `options` are the rival's. Their `contest` has the challenger's `model`, `options` and `fit`.
fn with_contest<T: Send>(
    prepared: &Robj,
    options: &Fields,
    fit: &Fields,
    work: impl FnOnce(&Contest) -> emtest_core::Result<T> + Send,
) -> std::result::Result<T, Failure> {
    let contest = options.fields("contest")?;
    let (rival, challenger) = (prepared_of(prepared)?, prepared_of(contest.value("model")?)?);
    let (own, own_fit) = (contest.fields("options")?, contest.fields("fit")?);
    let (settings, starts) = (&own.settings()?, own.count("fit_starts")?);
    let (point, own_point) = (fit.point()?, own_fit.point()?);
    let (handicap, logged) = (contest.real("handicap")?, &contest.flags("logged")?);
    let laws = contest.optional("law_charges", |contest, name| {
        let charges = contest.reals(name)?.try_into().map_err(|_| Error::Invalid(name))?;
        Ok(LawRules { charges, allows_flat: contest.flag("allows_flat")? })
    })?;
    with_context(options, false, |context| {
        let (rival, challenger) =
            (&rival.problem(context), &challenger.problem(Context { settings, ..context }));
        let fit = &rival.mixture(point.subgroups, point.parameters)?;
        let challenger_fit = &challenger.mixture(own_point.subgroups, own_point.parameters)?;
        work(&Contest { rival, fit, challenger, challenger_fit, starts, handicap, logged, laws })
    })
}

// The statistic of the observed data, and any law of the random effects with what it gains.
#[extendr]
fn core_lead(prepared: Robj, options: List, fit: List) -> List {
    answer(|| {
        let (options, fit) = (Fields::new(options), Fields::new(fit));
        let (statistic, law) =
            with_contest(&prepared, &options, &fit, |contest| contest.observed())?;
        let law = law.map(|law| list!(is_flat = law.is_flat, gain = law.gain));
        Ok(list!(statistic = statistic, law = law.map_or(Robj::from(()), Robj::from)).into())
    })
}

#[extendr]
fn core_contest(prepared: Robj, options: List, fit: List) -> List {
    answer(|| {
        let (options, fit) = (Fields::new(options), Fields::new(fit));
        let sequence = options.sequence()?;
        let work = |contest: &Contest| contest.bootstrap(&sequence);
        Ok(replicates_to_r(with_contest(&prepared, &options, &fit, work)?, 1))
    })
}

extendr_module! {
    mod rival;
    fn core_screens;
    fn core_gain;
    fn core_step;
    fn core_lead;
    fn core_contest;
}
