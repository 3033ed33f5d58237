//! The test of effect modifiers.

use emtest_core::calibrate::flip_test;
use emtest_core::fit::Problem;
use emtest_core::rival::FurtherScores;
use extendr_api::prelude::*;

use crate::convert::Fields;
use crate::fitting::with_problem;
use crate::supervise::answer;

// Whether the fit of one subgroup lacks any of the markers' `columns`.
#[extendr]
fn core_flips(prepared: Robj, options: List, markers: List) -> List {
    answer(|| {
        let (options, markers) = (Fields::new(options), Fields::new(markers));
        let (columns, widths) = (markers.matrix("columns")?, markers.counts("widths")?);
        let draws = (options.count("draws")?, options.seed()?);
        let work = |problem: &Problem| {
            flip_test(&FurtherScores::new(problem, columns)?, &widths, draws, problem.monitor)
        };
        let found = with_problem(&prepared, &options, work, true)?;
        let degrees: Vec<i32> = found.degrees.iter().map(|&count| count as i32).collect();
        Ok(list!(
            p_value = found.p_value,
            statistics = found.statistics,
            degrees = degrees,
            p_values = found.p_values,
            adjusted = found.adjusted
        )
        .into())
    })
}

extendr_module! {
    mod modifiers;
    fn core_flips;
}
