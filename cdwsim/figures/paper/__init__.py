"""The paper's own seven figures."""
