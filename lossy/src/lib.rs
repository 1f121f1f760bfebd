//! Lossy machines that decide reachability under weak memory with no bound on loops
