import { closeSync, fdatasync, openSync } from 'node:fs';
import { promisify } from 'node:util';

const syncData = promisify(fdatasync);

/** Brings a file to the disk without holding up the event loop. Callers are answered in the order of their calls. */
export class FileSync {
  private last: Promise<unknown> = Promise.resolve();
  private next: Promise<void> | undefined;

  constructor(private readonly locate: () => string) {}

  /** A sync that is under way may miss what was just written, so all who come meanwhile share the one after it. */
  request(): Promise<void> {
    if (!this.next) {
      this.next = this.last.then(() => this.perform());
      this.last = this.next.catch(() => undefined);
    }
    return this.next;
  }

  private async perform(): Promise<void> {
    this.next = undefined;
    const descriptor = openSync(this.locate(), 'r+');
    try {
      await syncData(descriptor);
    } finally {
      closeSync(descriptor);
    }
  }
}
