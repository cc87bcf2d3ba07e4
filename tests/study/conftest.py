from tests.study.support import pool

__all__ = ["pool"]
