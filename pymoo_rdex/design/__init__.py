"""From a simulator to a chosen design: `DesignProblem`, its log, its table and its plot."""
