/* What a C or C++ program can say to acquit. */

#ifndef ACQUIT_H
#define ACQUIT_H

#ifdef __cplusplus
extern "C" {
#endif

/* These two bracket a critical block. No two threads may be inside critical blocks at once. */
void acquit_enter(void);
void acquit_leave(void);

/* Stops the thread for good unless the condition holds. The parameter is a Boolean, so that a
 * pointer or a wide integer is tested whole. */
#ifdef __cplusplus
void acquit_assume(bool condition);
#else
void acquit_assume(_Bool condition);
#endif

/* Any number from `low` up to, but not including, `high`. */
long acquit_choose(long low, long high);

#ifdef __cplusplus
}
#endif

#endif
