/* The names that tests written for Dartagnan expect. */

#ifndef ACQUIT_DAT3M_H
#define ACQUIT_DAT3M_H

#ifdef __cplusplus
extern "C" {
bool __VERIFIER_nondet_bool(void);
#else
_Bool __VERIFIER_nondet_bool(void);
#endif
int __VERIFIER_nondet_int(void);
int __VERIFIER_nondet_uint(void);

void __VERIFIER_assume(int condition);
void __VERIFIER_assert(int condition);

/* Hints about loops. acquit needs none, and no loop is cut short by them. */
void __VERIFIER_loop_bound(int rounds);
void __VERIFIER_loop_begin(void);
void __VERIFIER_spin_start(void);
void __VERIFIER_spin_end(int leaves);

/* Not modelled: a run that calls it is refused. */
unsigned __VERIFIER_tid(void);

#ifdef __cplusplus
}
#endif

#define await_while(condition) while (condition)

#endif
