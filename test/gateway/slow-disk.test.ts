import { readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { MemoryDevice } from '../../src/simulator/memory-device.ts';
import { clockAhead, startRig } from '../support/rig.ts';

/** While `held` is a list, each sync waits in it until the test ends it. */
const disk = vi.hoisted(() => ({ held: undefined }));

vi.mock('node:fs', async (original) => {
  const fs = await original();
  const fdatasync = (descriptor, end) =>
    disk.held ? disk.held.push({ descriptor, end }) : fs.fdatasync(descriptor, end);
  return { ...fs, fdatasync };
});

async function rigWithSlowDisk(clock) {
  const tags = { limit: { address: 0, write: 'operator' } };
  const rig = await startRig({
    units: { 1: new MemoryDevice({ holding: { 0: 0 } }) },
    clock,
    link: { timeout: '20s' },
    config: { devices: { d: { unitId: 1, tags, poll: { '20ms': ['limit'] } } } },
  });
  await rig.settled();
  const held = [];
  disk.held = held;
  onTestFinished(() => {
    disk.held = undefined;
    for (const { end } of held) end(null);
  });
  const nextSync = async () => {
    await expect.poll(() => held.length).toBe(1);
    return held.shift();
  };
  return Object.assign(rig, { nextSync, set: (limit, id) => rig.submit('d', { id, write: { limit } }) });
}

test('a write waits until its audit entry is on the disk, and polling goes on meanwhile', async () => {
  const rig = await rigWithSlowDisk();
  const result = rig.set(1);
  const sync = await rig.nextSync();
  if (process.platform === 'linux') {
    expect(readlinkSync(`/proc/self/fd/${sync.descriptor}`)).toBe(join(rig.folder, 'data/busbar.db-wal'));
  }
  await rig.cycles('d', 5);
  expect(rig.writes()).toEqual([]);
  sync.end(null);
  expect(await result).toEqual({ status: 'ok' });
  expect(rig.writes()).toEqual(['06 00 00 00 01']);
});

test('writes that come during a sync wait for the next one, share it, and keep their order', async () => {
  const rig = await rigWithSlowDisk();
  const first = rig.set(1);
  const sync = await rig.nextSync();
  const later = Promise.all([rig.set(2), rig.set(3)]);
  sync.end(null);
  await first;
  await rig.cycles('d', 3);
  expect(rig.writes()).toEqual(['06 00 00 00 01']);
  (await rig.nextSync()).end(null);
  await later;
  expect(rig.writes()).toEqual(['06 00 00 00 01', '06 00 00 00 02', '06 00 00 00 03']);
});

test('a sync that fails lets no write through, and leaves its id free', async () => {
  const rig = await rigWithSlowDisk();
  const failed = rig.set(1, 'c1');
  (await rig.nextSync()).end(new Error('EIO: i/o error, fdatasync'));
  const refusal = { id: 'c1', status: 'rejected', reason: expect.stringMatching(/audit log can't record it: EIO/) };
  expect(await failed).toEqual(refusal);
  expect(await rig.gateway.operator.audit({ limit: 9 })).toMatchObject([refusal]);
  expect(rig.writes()).toEqual([]);

  const again = rig.set(1, 'c1');
  (await rig.nextSync()).end(null);
  expect(await again).toEqual({ id: 'c1', status: 'ok' });
});

test('a write that expires while the disk stalls is not sent', async () => {
  let ahead = 0;
  const rig = await rigWithSlowDisk(clockAhead(() => ahead));
  const result = rig.set(1);
  const sync = await rig.nextSync();
  ahead = 5001;
  sync.end(null);
  expect(await result).toMatchObject({ status: 'expired' });
  expect(rig.writes()).toEqual([]);
});

test('a write that still waits for the disk when the gateway stops is not sent, and is audited so', async () => {
  const rig = await rigWithSlowDisk();
  const result = rig.set(1);
  const sync = await rig.nextSync();
  const restarted = rig.restart();
  await expect.poll(() => rig.gateway.diagnostics.links()).toEqual([]);
  sync.end(null);
  await restarted;
  expect(await result).toMatchObject({ status: 'unreachable' });
  expect(await rig.gateway.operator.audit({ limit: 9 })).toMatchObject([{ status: 'unreachable' }]);
  expect(rig.writes()).toEqual([]);
});
