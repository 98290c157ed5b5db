import type { Clock } from '../../bridge/clock.ts';
import type { Lifetime } from '../lifetime.ts';

const TICK = { forFew: 50, forMany: 20, fewDevices: 200 };
const FEWEST_TICKS = 5;

/**
 * Grids lie on ticks that all devices share, since waking the process costs more than a request does. Many devices get
 * closer ticks, because the replies of one tick wait for each other.
 */
export function tickFor(devices: number): number {
  return devices <= TICK.fewDevices ? TICK.forFew : TICK.forMany;
}

export interface CycleCounts {
  cycles: number;
  skippedCycles: number;
  /** Of the shortest period. */
  cycleTime: number;
}

/** Runs a round once a period, on a fixed grid so that it never drifts. Rounds that there is no time for are skipped. */
export class Cycle {
  /** The monotonic time at which the last round began that read everything. */
  lastWhole: number;
  private readonly alarm: { wake?: () => void } = {};
  private again = false;

  constructor(
    readonly period: number,
    private readonly counts: CycleCounts,
    private readonly clock: Clock,
  ) {
    this.lastWhole = clock.monotonic();
  }

  /** `round` gets the time at which it was due, and returns whether it read everything. */
  async run(lifetime: Lifetime, sharedTick: number, round: (due: number) => Promise<boolean>): Promise<void> {
    const { period, counts, clock } = this;
    const tick = Math.min(sharedTick, period / FEWEST_TICKS);
    let next = Math.ceil(clock.monotonic() / tick) * tick;
    this.again = false;
    while (lifetime.active) {
      const start = clock.monotonic();
      const extra = this.again && start < next;
      this.again = false;
      if (await round(extra ? start : next)) this.lastWhole = start;
      counts.cycles++;
      if (!extra) next += period;
      const late = clock.monotonic() - next;
      const skipped = Math.max(0, Math.floor(late / period));
      counts.skippedCycles += skipped;
      next += skipped * period;
      if (late < 0 && !this.again) await lifetime.pause(-late, this.alarm);
    }
  }

  /** Asks for one more round, at once. */
  hurry(): void {
    this.again = true;
    this.alarm.wake?.();
  }
}
