results: rough-results
sweeps:
  rough:
    protocol: measure
    function: mine.py:roughness
    realizations: {512: 1000, 2048: 1000, 8192: 1000}
