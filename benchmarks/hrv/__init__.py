"""Each phase's own figures."""
