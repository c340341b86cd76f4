results: rough-results
sweeps:
  rough:
    protocol: measure
    function: mine.py:roughness
    realizations: {128: 2000, 512: 2000, 2048: 2000}
