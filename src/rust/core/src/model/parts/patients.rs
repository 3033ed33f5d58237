//! The observations of several outcomes, as one list.
//!
//! Rows are numbered through: first one for each patient, and then those of each outcome. In a list
//! a patient's own row comes first, with the patient's weight, and that patient's outcomes follow
//! in their order.

use std::collections::HashMap;

use super::{Form, Outcome, Parts};
use crate::model::{Observation, Table};

pub struct Patients {
    /// The number of each outcome's first row, and then the number of rows.
    first_rows: Vec<usize>,
    /// Patient after patient, the rows of each outcome as that numbers them.
    rows: Vec<Vec<usize>>,
}

impl Patients {
    pub(super) fn new(outcomes: &[Outcome], count: usize) -> Self {
        let (mut first_rows, mut rows) = (vec![count], vec![Vec::new(); count * outcomes.len()]);
        for (at, outcome) in outcomes.iter().enumerate() {
            first_rows.push(first_rows[at] + outcome.patients.len());
            for (row, patient) in outcome.patients.iter().enumerate() {
                rows[patient * outcomes.len() + at].push(row);
            }
        }
        Self { first_rows, rows }
    }

    pub fn count(&self) -> usize {
        self.first_rows[0]
    }

    pub fn rows(&self, patient: usize, outcome: usize) -> &[usize] {
        &self.rows[patient * (self.first_rows.len() - 1) + outcome]
    }

    /// The observation of an outcome, with its row numbered as in a list.
    pub fn listed(&self, outcome: usize, seen: Observation) -> Observation {
        Observation { row: self.first_rows[outcome] + seen.row, ..seen }
    }

    /// The reverse.
    pub fn unlisted(&self, outcome: usize, seen: Observation) -> Observation {
        Observation { row: seen.row - self.first_rows[outcome], ..seen }
    }

    /// `None` for a patient's own row.
    pub fn outcome_of(&self, seen: &Observation) -> Option<usize> {
        self.first_rows.partition_point(|&first| first <= seen.row).checked_sub(1)
    }

    /// A list, patient by patient.
    pub fn split<'a>(&self, list: &'a [Observation]) -> Vec<&'a [Observation]> {
        list.chunk_by(|_, next| next.row >= self.count()).collect()
    }

    /// Those of one patient's observations that are of this outcome.
    pub fn of_outcome<'a>(&self, patient: &'a [Observation], outcome: usize) -> &'a [Observation] {
        let start =
            |outcome: usize| patient.partition_point(|seen| seen.row < self.first_rows[outcome]);
        &patient[start(outcome)..start(outcome + 1)]
    }
}

impl Parts {
    /// The observed list, given the patients' weights.
    pub(in crate::model) fn observations(&self, weights: &[f64]) -> Vec<Observation> {
        let own: Vec<_> = self.outcomes.iter().map(|one| one.model.observations()).collect();
        let mut list = Vec::new();
        for (patient, &weight) in weights.iter().enumerate() {
            list.push(Observation::exact(patient, 0.0, weight));
            for (at, observations) in own.iter().enumerate() {
                let rows = self.patients.rows(patient, at).iter();
                list.extend(rows.map(|&row| self.patients.listed(at, observations[row])));
            }
        }
        list
    }

    /// For each patient, the first whose rows have the same columns. `None` unless every outcome is
    /// an item, since other responses seldom repeat.
    pub(in crate::model) fn patterns(&self, whole: &Table) -> Option<Vec<usize>> {
        let are_items = self.outcomes.iter().all(|one| matches!(one.form, Form::Item { .. }));
        let mut first_patients = HashMap::new();
        let first_alike = |patient: usize| {
            let mut key: Vec<f64> = whole.membership.row(patient).iter().copied().collect();
            for (at, outcome) in self.outcomes.iter().enumerate() {
                let (table, rows) = (&outcome.model.table, self.patients.rows(patient, at));
                key.push(rows.len() as f64);
                for &row in rows {
                    key.extend(table.covariates.row(row).iter());
                }
            }
            let key: Vec<u64> = key.into_iter().map(f64::to_bits).collect();
            *first_patients.entry(key).or_insert(patient)
        };
        are_items.then(|| (0..self.patients.count()).map(first_alike).collect())
    }
}

/// Collects a list, and merges the patients who have the same pattern and responses.
#[derive(Default)]
pub struct Roll {
    pub list: Vec<Observation>,
    heads: HashMap<Vec<u32>, usize>,
    key: Vec<u32>,
}

impl Roll {
    /// Without a `pattern` the patient stays apart.
    pub fn add(&mut self, patient: &[Observation], pattern: Option<usize>) {
        if let Some(pattern) = pattern {
            self.key.clear();
            self.key.extend(patient.iter().map(|seen| seen.y as u32).chain([pattern as u32]));
            if let Some(&head) = self.heads.get(&self.key) {
                self.list[head].weight += patient[0].weight;
                return;
            }
            self.heads.insert(self.key.clone(), self.list.len());
        }
        self.list.extend(patient);
    }
}
