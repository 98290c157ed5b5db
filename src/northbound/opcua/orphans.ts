import type { ServerEngine, ServerSession, Subscription } from 'node-opcua';

/** A part of node-opcua 2.182 that its types leave out. */
interface Internals {
  readonly _orphanPublishEngine?: { readonly subscriptions: readonly Subscription[] };
}

/**
 * node-opcua keeps an expired subscription until its client has fetched the last notifications. Where the session
 * is gone too, nobody ever will, and each client that vanishes would leave its values behind.
 */
export function releaseOrphans(session: ServerSession): void {
  session.on('new_subscription', (subscription: Subscription) => {
    subscription.once('terminated', () => {
      if (!subscription.$session) subscription._pending_notifications.clear();
    });
  });
}

/**
 * Ends subscriptions that have lost their session, for as long as `isShortOfRoom`. They may wait an hour for their
 * client, and a client that restarts a few times would be locked out by its own leavings.
 */
export function evictOrphans(engine: ServerEngine, isShortOfRoom: () => boolean): void {
  // Their ids rise, and they are listed by id: the oldest goes first.
  for (const orphan of (engine as unknown as Internals)._orphanPublishEngine?.subscriptions ?? []) {
    if (!isShortOfRoom()) return;
    if (orphan.monitoredItemCount > 0) engine.deleteOrphanSubscription(orphan);
  }
}
