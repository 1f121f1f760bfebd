//! Answers questions about concurrent programs on weak memory, with evidence
