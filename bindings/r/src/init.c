#include <stdint.h>
#include <Rinternals.h>
#include <R_ext/Rdynload.h>

SEXP otolith_bridge(SEXP name, SEXP arguments);

/* An R error must not jump over Rust's frames, so a failure comes back as a pointer with its lowest bit set:
   to a message, or to the token of a jump that R had begun. */
static SEXP bridge(SEXP name, SEXP arguments) {
    uintptr_t result = (uintptr_t) otolith_bridge(name, arguments);
    SEXP value = (SEXP) (result & ~(uintptr_t) 1);
    if (result & 1) {
        if (TYPEOF(value) == CHARSXP) Rf_errorcall(R_NilValue, "%s", CHAR(value));
        R_ContinueUnwind(value);
    }
    return value;
}

void R_init_otolith(DllInfo *library) {
    static const R_CallMethodDef calls[] = {{"C_bridge", (DL_FUNC) &bridge, 2}, {NULL, NULL, 0}};
    R_registerRoutines(library, NULL, calls, NULL, NULL);
    R_useDynamicSymbols(library, FALSE);
}
