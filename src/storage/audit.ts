import type { CommandResult } from '../bridge/commands.ts';
import { fromJson, toJson } from '../bridge/json.ts';
import type { AuditAttempt, AuditEntry, AuditLog, LogQuery } from '../bridge/ports.ts';
import type { Storage } from './storage.ts';

const MAX_REFUSED_VALUES_BYTES = 1024;
const UNFINISHED: CommandResult = { status: 'unknown', reason: 'no outcome was recorded' };

interface Row {
  readonly sequence: number;
  readonly attempt: string;
  readonly outcome: string;
}

function entryOf({ sequence, attempt, outcome }: Row): AuditEntry {
  return { sequence, ...(fromJson(attempt) as AuditAttempt), ...(fromJson(outcome) as CommandResult) };
}

function repeatKey({ device, id, user, path }: AuditAttempt): string | null {
  return id === undefined ? null : JSON.stringify([device, id, user ?? [path]]);
}

function outcomeText({ status, reason, results }: CommandResult, old?: AuditAttempt['old']): string {
  return toJson({ status, reason: reason?.slice(0, 1000), results, old });
}

/** What an anonymous peer sends must not decide how much disk an entry takes. */
function abridged(attempt: AuditAttempt): AuditAttempt {
  let text = '(nested too deeply)';
  try {
    text = toJson(attempt.values ?? {});
    if (text.length <= MAX_REFUSED_VALUES_BYTES) return attempt;
  } catch {
    // Falls through to the abridged form.
  }
  return { ...attempt, values: { abridged: text.slice(0, MAX_REFUSED_VALUES_BYTES) } };
}

/** Keeps `maxEntries` admitted attempts and as many refusals, so that a flood of refusals can't push out a write. */
export class StoredAudit implements AuditLog {
  private readonly counts = new Map<number, number>();

  constructor(
    private readonly storage: Storage,
    private readonly maxEntries: number,
  ) {}

  begin(attempt: AuditAttempt): number {
    return this.storage.transaction(() => this.insert(1, repeatKey(attempt), attempt, UNFINISHED));
  }

  async secure(sequence: number): Promise<void> {
    try {
      await this.storage.sync();
    } catch (error) {
      this.storage.run('UPDATE audit SET admitted = 0, repeat_key = NULL WHERE sequence = ?', sequence);
      throw error;
    }
  }

  finish(sequence: number, result: CommandResult, old?: AuditAttempt['old']): void {
    this.storage.run('UPDATE audit SET outcome = ? WHERE sequence = ?', outcomeText(result, old), sequence);
  }

  refused(attempt: AuditAttempt, result: CommandResult): void {
    const entry = { ...abridged(attempt), id: attempt.id?.slice(0, 128), command: attempt.command?.slice(0, 128) };
    this.storage.transaction(() => this.insert(0, null, entry, result));
  }

  earlier(attempt: AuditAttempt, since: number): AuditEntry | undefined {
    const sql = 'SELECT * FROM audit WHERE repeat_key = ? AND time >= ? ORDER BY sequence DESC LIMIT 1';
    return this.storage.all<Row>(sql, repeatKey(attempt), since).map(entryOf)[0];
  }

  list({ device, before = Number.MAX_SAFE_INTEGER, limit }: LogQuery): AuditEntry[] {
    const sql =
      'SELECT * FROM audit WHERE sequence < ? AND device = coalesce(?, device) ORDER BY sequence DESC LIMIT ?';
    return this.storage.all<Row>(sql, before, device ?? null, limit).map(entryOf);
  }

  private insert(admitted: 0 | 1, key: string | null, attempt: AuditAttempt, result: CommandResult): number {
    const { lastId } = this.storage.run(
      'INSERT INTO audit (time, device, admitted, repeat_key, attempt, outcome) VALUES (?, ?, ?, ?, ?, ?)',
      attempt.time,
      attempt.device,
      admitted,
      key,
      toJson(attempt),
      outcomeText(result),
    );
    this.trim(admitted);
    return lastId;
  }

  /** Counting is slow in a full log, so it is done once in a hundredth of its size. */
  private trim(admitted: 0 | 1): void {
    const since = this.counts.get(admitted) ?? 0;
    this.counts.set(admitted, (since + 1) % Math.ceil(this.maxEntries / 100));
    if (since > 0) return;
    this.storage.run(
      `DELETE FROM audit WHERE admitted = ? AND sequence <=
         (SELECT sequence FROM audit WHERE admitted = ? ORDER BY sequence DESC LIMIT 1 OFFSET ?)`,
      admitted,
      admitted,
      this.maxEntries,
    );
  }
}
