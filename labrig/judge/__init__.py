"""Pure judging: the rules, and the evaluator that applies them. No I/O."""
