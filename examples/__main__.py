"""Both case studies of the paper."""

from examples import drive_by_wire, shuffle_exchange

if __name__ == "__main__":
    drive_by_wire.main()
    print()
    shuffle_exchange.main()
