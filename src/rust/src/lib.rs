//! The bridge between R and `emtest_core`: conversion, interrupts and progress.
//!
//! Every function returns `list(value = )` or `list(error = , detail = )`. Nothing is raised from
//! here, since R would use the text of an error as a format string.

mod catalogue;
mod checks;
mod convert;
mod describe;
mod evaluate;
mod fitting;
mod modifiers;
mod parts;
mod rival;
mod supervise;
mod variates;

extendr_api::extendr_module! {
    mod emtest;
    use catalogue;
    use checks;
    use describe;
    use evaluate;
    use fitting;
    use modifiers;
    use parts;
    use rival;
}
