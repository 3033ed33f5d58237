// R looks for R_init_emtest in the shared library. Calling into Rust from here
// also stops the linker from dropping the static library.

void R_init_emtest_extendr(void *dll);
void register_extendr_panic_hook(void);

void R_init_emtest(void *dll) {
    register_extendr_panic_hook();
    R_init_emtest_extendr(dll);
}
