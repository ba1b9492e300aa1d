"""Parts that are repaired or tested on their own, and so stay independent. The engine asks for them one at a time.

structure.py      which models can be repaired at all
policy.py         the interface: chances of being up and down, failure frequency, breakpoints and period
choice.py         the policy for a law and a repair, at a time or in the long run, among these:
  alternating.py    repair at once, in closed form
  renewal.py        repair at once for any law, by the renewal equation over the cycles of cycles.py
  general.py        the same with any law of repair, and with replacement by age
  tested.py         proof tests, on the dates that schedule.py works out
  ageing.py         proof tests that leave a working part its age
replaced.py       a part's first life under replacement by age
set_times.py      failures at set times, which no frequency counts
"""
