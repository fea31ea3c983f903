"""DFA alpha 1 on graded exercise tests."""
