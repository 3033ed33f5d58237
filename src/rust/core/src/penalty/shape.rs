use crate::family::Family;
use crate::model::Layout;
use crate::optimise::Evaluation;

/// `weight Σ (shape - centre)²` over the penalised shapes, which would otherwise run to infinity
/// in small samples.
pub struct Shapes {
    pub weight: f64,
}

/// Each penalised shape's position, and its distance from its centre.
fn distances(
    family: &Family,
    layout: &Layout,
    values: &[f64],
) -> impl Iterator<Item = (usize, f64)> {
    let shapes =
        layout.shapes.clone().zip(family.free_shapes()).filter(|(_, (_, shape))| shape.penalised);
    shapes.map(|(at, (_, shape))| (at, values[at] - shape.centre))
}

impl Shapes {
    pub fn value(&self, family: &Family, layout: &Layout, values: &[f64]) -> f64 {
        self.weight
            * distances(family, layout, values)
                .map(|(_, distance)| distance * distance)
                .sum::<f64>()
    }

    pub fn subtract_derivatives(
        &self,
        family: &Family,
        layout: &Layout,
        values: &[f64],
        out: &mut Evaluation,
    ) {
        for (at, distance) in distances(family, layout, values) {
            out.gradient[at] -= 2.0 * self.weight * distance;
            out.add_information(at, at, 2.0 * self.weight);
        }
    }
}
