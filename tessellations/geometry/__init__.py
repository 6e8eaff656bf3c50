"""Windows, exact predicates, triangulations, power diagrams and clipping."""
