LINEAR_QUADRATIC = """
[parameters]
u = { value = 0, min = "-inf" }
[equations]
x = "u"
[initial]
x = 1
[control]
vary = ["u"]
cost = "x^2 + u^2"
"""
