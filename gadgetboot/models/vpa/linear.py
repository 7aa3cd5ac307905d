"""Small linear systems, solved in place, since kernels allocate nothing."""

from gadgetboot.core.arrays import Floats
from gadgetboot.models.accelerate import kernel


@kernel
def solve(matrix: Floats, vector: Floats) -> None:
    """Gaussian elimination with row pivoting. `vector` becomes the solution, which is not finite if
    the matrix is singular, and `matrix` is spoilt."""
    size = len(vector)
    for column in range(size):
        pivot = column
        for row in range(column + 1, size):
            if abs(matrix[row, column]) > abs(matrix[pivot, column]):
                pivot = row
        vector[column], vector[pivot] = vector[pivot], vector[column]
        for other in range(column, size):
            matrix[column, other], matrix[pivot, other] = (
                matrix[pivot, other],
                matrix[column, other],
            )
        for row in range(column + 1, size):
            factor = matrix[row, column] / matrix[column, column]
            vector[row] -= factor * vector[column]
            for other in range(column, size):
                matrix[row, other] -= factor * matrix[column, other]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            vector[row] -= matrix[row, column] * vector[column]
        vector[row] /= matrix[row, row]
