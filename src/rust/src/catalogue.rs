//! What the core knows of itself: its families, the order of parameters, and its instructions.

use emtest_core::family::{DISTRIBUTIONS, Distribution, Support, Transform};
use emtest_core::model::{Block, Dimensions, Layout, Mixture, Parameter};
use emtest_core::simd::{all_archs, instruction_set};
use extendr_api::prelude::*;

use crate::convert::Fields;
use crate::supervise::answer;

fn description_to_r(distribution: &dyn Distribution) -> List {
    let description = distribution.description();
    let shapes = || description.shapes.iter();
    let transforms = shapes().map(|shape| match shape.transform {
        Transform::Identity => "identity",
        Transform::Log => "log",
        Transform::Logit => "logit",
    });
    list!(
        name = description.name,
        support = match description.support {
            Support::Real => "real",
            Support::Positive => "positive",
            Support::Count => "count",
            Support::Successes => "successes",
            Support::Time => "time",
            Support::Category => "category",
        },
        has_baseline = distribution.has_baseline(),
        links = description.links.to_vec(),
        dispersion_name =
            description.dispersion.map_or(Robj::from(()), |dispersed| dispersed.name.into()),
        dispersion_power = description.dispersion.map_or(1.0, |dispersed| dispersed.power),
        shapes = shapes().map(|shape| shape.name).collect::<Vec<_>>(),
        transforms = transforms.collect::<Vec<_>>()
    )
}

#[extendr]
fn core_families() -> List {
    List::from_values(DISTRIBUTIONS.iter().map(|distribution| description_to_r(*distribution)))
}

// The block, column and subgroup of each parameter, for a model with these counts of columns.
#[extendr]
fn core_layout(model: List) -> List {
    answer(|| {
        let model = Fields::new(model);
        let family = model.family()?;
        let dimensions = Dimensions {
            varying: model.count("varying")?,
            shared: model.count("shared")?,
            dispersion: family.dispersion,
            dispersion_slopes: model.count("dispersion_effect")?,
            shapes: family.free_shapes().count(),
            baseline: family.baseline.size(),
            random: model.count("random")?,
            membership: model.count("membership")?.saturating_sub(1),
        };
        let mixture = Mixture::zero(&dimensions, model.count("subgroups")?);
        let parameters = Layout::new(&dimensions, &mixture).parameters();
        let block = |parameter: &Parameter| match parameter.block {
            Block::Varying => "varying",
            Block::Shared => "shared",
            Block::Dispersion => "dispersion",
            Block::DispersionSlope => "dispersion_effect",
            Block::Shape => "shape",
            Block::Baseline => "baseline",
            Block::Random => "random",
            Block::Membership => "membership",
        };
        let subgroup = |parameter: &Parameter| parameter.group.map(|group| group as i32 + 1);
        Ok(list!(
            block = parameters.iter().map(block).collect::<Vec<_>>(),
            column =
                parameters.iter().map(|parameter| parameter.column as i32 + 1).collect::<Vec<_>>(),
            subgroup = parameters.iter().map(subgroup).collect::<Vec<_>>()
        )
        .into())
    })
}

// The instruction sets that the core can use here. The last is the default.
#[extendr]
fn core_instructions() -> Vec<String> {
    all_archs().into_iter().map(|arch| instruction_set(arch).to_owned()).collect()
}

extendr_module! {
    mod catalogue;
    fn core_families;
    fn core_layout;
    fn core_instructions;
}
