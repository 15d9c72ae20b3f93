"""`python -m r_bridge`."""

from r_bridge.session import rpy2_requirement

if __name__ == "__main__":
    print(rpy2_requirement())
