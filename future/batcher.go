package future

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/detached"
	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/step"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// ErrMissing is the error of [Batcher.Do] if the batcher's function returned no value for the key.
var ErrMissing = errors.New("future: the batch has no value for the key")

// BatcherConfig describes a [Batcher]. A field that is zero takes its default.
type BatcherConfig struct {
	// Name is what package aqs/inspect calls the batcher.
	Name string
	// Size is the most keys in one call. The default is 100.
	Size int
	// Linger is how long a key waits for others although a call could start. By default
	// it does not wait, and keys gather only while Limit calls are running.
	Linger time.Duration
	// Limit is the most calls at once. The default is 1.
	Limit int
}

// BatcherStats is a batcher's counts at one moment.
type BatcherStats struct {
	// Waiting is the number of keys that are waiting for a call.
	Waiting int
	// Running is the number of calls in progress.
	Running int
	// Calls counts the calls that have started, and Keys the keys that they were given.
	Calls, Keys int64
}

// A Batcher turns the lookups of many callers into few calls of a function, such as a query
// for a list of ids. It is no cache: a caller never joins a call that has started, so it never
// gets a value that is older than its own request. It has no goroutine while nobody is waiting,
// and needs no closing. It must come from [NewBatcher].
//
// A Do synchronizes before the call that gets its key, and that call's return before the
// return of the Do.
type Batcher[K comparable, V any] struct {
	cfg  BatcherConfig
	fn   func(context.Context, []K) (map[K]V, error)
	site watch.Site
	// relay is shared by all calls, because a caller also waits for those ahead of its own.
	relay relay

	// guard protects the rest, and each lookup and call. Whenever it is free and a batch
	// is due, Limit goroutines exist, or one is starting.
	guard       wait.Guard
	waiting     list.List[*lookup[K, V]] // the oldest first
	byKey       map[K]*lookup[K, V]      // those of waiting whose keys are findable
	running     []*batchCall[K, V]
	goroutines  int
	starting    bool        // a goroutine has yet to take its first batch
	alarm       alarm.Alarm // for the end of the oldest key's Linger
	calls, keys int64
}

// A lookup is one key, with the callers that wait for it.
type lookup[K comparable, V any] struct {
	node    list.Node[*lookup[K, V]]
	key     K
	due     time.Duration // the end of its Linger
	callers wait.List
	call    *batchCall[K, V] // set while a call has it
	over    bool             // it has its result, or all its callers have left
	value   V
	err     error
}

// A batchCall is one call of a batcher's function.
type batchCall[K comparable, V any] struct {
	scope   scope
	lookups []*lookup[K, V]
	wanted  int // the lookups that still have callers
	cancel  context.CancelCauseFunc
	awaits  list.List[*lookup[K, V]] // one for each Do that the function itself is in
}

// NewBatcher returns a batcher that calls fn. The keys of a call are distinct, the oldest
// first, and the slice is fn's to keep. The context of a call has no caller's values, and
// ends when all its callers have left, or fn returns. NewBatcher panics if a field of cfg
// is negative.
func NewBatcher[K comparable, V any](cfg BatcherConfig, fn func(context.Context, []K) (map[K]V, error)) *Batcher[K, V] {
	switch {
	case fn == nil:
		panic(errNilFunction)
	case cfg.Size < 0:
		panic(pkg.Errorf("BatcherConfig.Size is negative: %d", cfg.Size))
	case cfg.Linger < 0:
		panic(pkg.Errorf("BatcherConfig.Linger is negative: %v", cfg.Linger))
	case cfg.Limit < 0:
		panic(pkg.Errorf("BatcherConfig.Limit is negative: %d", cfg.Limit))
	}
	cfg.Size, cfg.Limit = cmp.Or(cfg.Size, 100), cmp.Or(cfg.Limit, 1)
	b := &Batcher[K, V]{cfg: cfg, fn: fn}
	b.site = watch.Site{Op: watch.Op{Verb: "wait for batched call", Kind: "Batcher"}, Name: cfg.Name}
	b.alarm.Ring = func() {
		b.guard.Lock()
		b.alarm.Stop()
		b.unlock()
	}
	return b
}

// Do returns the value for key, from a call that starts after Do does. Callers whose equal
// keys wait together share one result. If the function fails, each caller of that call gets
// its error, or a [PanicError]. If it returns no value for key, the error is [ErrMissing].
//
// If ctx ends first, Do returns ctx.Err(). A key whose callers have all left is not asked for.
// If the function itself calls Do, and no further call could ever start, the error is [ErrDeadlock].
func (b *Batcher[K, V]) Do(ctx context.Context, key K) (v V, err error) {
	step.Before()
	b.mustBeMade()
	if err = pkg.Err(ctx); err != nil {
		return v, err
	}
	findable := isFindable(key)
	b.guard.Lock()
	own := b.callOfCaller()
	if own != nil && b.othersAreWaiting(own) {
		b.guard.Unlock()
		return v, ErrDeadlock
	}
	l := b.byKey[key]
	if l == nil {
		l = b.add(key, findable)
	}
	if own != nil {
		defer enlist(&b.guard.Guard, &own.awaits, l)()
	}
	s := newSleeper()
	err = s.join(ctx, &l.callers, &b.guard, &b.site, func() {
		b.unlock()
		s.share(&b.relay)
	})
	if s.close(); err != nil {
		b.leave(ctx, l)
		return v, err
	}
	return l.value, l.err
}

// Stats returns the batcher's counts.
func (b *Batcher[K, V]) Stats() BatcherStats {
	step.Before()
	b.mustBeMade()
	b.guard.Lock()
	defer b.guard.Unlock()
	return BatcherStats{Waiting: b.waiting.Len(), Running: len(b.running), Calls: b.calls, Keys: b.keys}
}

func (b *Batcher[K, V]) mustBeMade() {
	if b == nil || b.fn == nil {
		panic(pkg.Errorf("a Batcher must come from NewBatcher"))
	}
}

// leave gives up l if the caller, whose context has ended, was its last.
func (b *Batcher[K, V]) leave(ctx context.Context, l *lookup[K, V]) {
	b.guard.Lock()
	defer b.unlock()
	if l.over || l.callers.Len() > 0 {
		return
	}
	l.over = true
	c := l.call
	if c == nil {
		b.remove(l)
	} else if c.wanted--; c.wanted == 0 {
		cancelAbandoned(ctx, c.cancel)
	}
}

// work is a goroutine of the batcher. It makes calls until no batch is due.
func (b *Batcher[K, V]) work() {
	b.guard.Lock()
	b.starting = false
	for b.isDue() {
		ctx, c := b.nextCall()
		b.unlock()
		b.call(ctx, c)
		b.guard.Lock()
	}
	b.goroutines--
	b.unlock()
}

// call calls the function, and gives its results to the callers.
func (b *Batcher[K, V]) call(ctx context.Context, c *batchCall[K, V]) {
	returned := false
	defer func() {
		if !returned { // the function has called runtime.Goexit, so another goroutine must go on
			b.guard.Lock()
			b.goroutines--
			b.unlock()
		}
	}()
	defer leaveThread(enterThread(thread{scope: &c.scope}))
	keys := make([]K, len(c.lookups))
	for i, l := range c.lookups {
		keys[i] = l.key
	}
	var values map[K]V
	protect(func() (err error) {
		detached.Label(ctx)
		values, err = b.fn(ctx, keys)
		return err
	}, func(err error) {
		c.cancel(nil)
		if received := b.finish(c, values, err); !received {
			logDroppedPanics(err, context.Cause(ctx))
		}
	})
	returned = true
}

// finish ends c, and reports whether any caller was left to receive its result.
func (b *Batcher[K, V]) finish(c *batchCall[K, V], values map[K]V, err error) (received bool) {
	c.scope.end()
	for _, l := range c.lookups {
		if v, found := values[l.key]; err != nil || !found {
			l.err = cmp.Or(err, ErrMissing)
		} else {
			l.value = v
		}
	}
	b.guard.Lock()
	defer b.guard.Unlock()
	b.running = slices.DeleteFunc(b.running, func(other *batchCall[K, V]) bool { return other == c })
	for _, l := range c.lookups {
		l.over, l.call = true, nil
		l.callers.CompleteAll(nil, &b.guard.Served)
	}
	return b.guard.Served != wait.Batch{}
}

// The methods below need the guard.

// unlock ends a change. It starts a goroutine if a call can start, or else sets the alarm.
func (b *Batcher[K, V]) unlock() {
	start := false
	switch first := b.waiting.First(); {
	case first == nil:
		if b.alarm.Stop(); b.goroutines == 0 {
			b.byKey = nil // a map never shrinks
		}
	case b.starting || b.goroutines == b.cfg.Limit: // a goroutine is bound to look
	case b.isDue():
		start, b.starting = true, true
		b.goroutines++
	default:
		b.alarm.Set(first.Value.due)
	}
	b.guard.Unlock()
	if start {
		seam.Go(b.work)
	}
}

// isDue reports whether the waiting keys should be asked for now.
func (b *Batcher[K, V]) isDue() bool {
	first := b.waiting.First()
	return first != nil && (b.cfg.Linger == 0 || b.waiting.Len() >= b.cfg.Size || seam.Clock() >= first.Value.due)
}

func (b *Batcher[K, V]) add(key K, findable bool) *lookup[K, V] {
	l := &lookup[K, V]{key: key}
	if b.cfg.Linger > 0 {
		l.due = alarm.Add(seam.Clock(), b.cfg.Linger)
	}
	l.node.Value = l
	b.waiting.Push(&l.node)
	if b.byKey == nil {
		b.byKey = map[K]*lookup[K, V]{}
	}
	if findable {
		b.byKey[key] = l
	}
	return l
}

func (b *Batcher[K, V]) remove(l *lookup[K, V]) {
	l.node.Unlink()
	delete(b.byKey, l.key)
}

// nextCall starts a call for the oldest keys.
func (b *Batcher[K, V]) nextCall() (context.Context, *batchCall[K, V]) {
	c := &batchCall[K, V]{wanted: min(b.waiting.Len(), b.cfg.Size)}
	c.scope.relay, c.scope.inFlight = &b.relay, true
	c.lookups = make([]*lookup[K, V], c.wanted)
	for i := range c.lookups {
		l := b.waiting.First().Value
		b.remove(l)
		c.lookups[i], l.call = l, c
	}
	ctx, cancel := seam.WithCancelCause(context.Background())
	c.cancel, b.running = cancel, append(b.running, c)
	b.calls++
	b.keys += int64(c.wanted)
	return ctx, c
}

// callOfCaller returns the running call that cannot end before the caller returns, or nil.
func (b *Batcher[K, V]) callOfCaller() (own *batchCall[K, V]) {
	waitsForCaller(func(s *scope) bool {
		if i := slices.IndexFunc(b.running, func(c *batchCall[K, V]) bool { return s == &c.scope }); i >= 0 {
			own = b.running[i]
		}
		return own != nil
	})
	return own
}

// othersAreWaiting reports whether Limit calls are running, and all but own wait for this batcher.
func (b *Batcher[K, V]) othersAreWaiting(own *batchCall[K, V]) bool {
	return len(b.running) == b.cfg.Limit && !slices.ContainsFunc(b.running, func(c *batchCall[K, V]) bool {
		return c != own && !c.isWaiting()
	})
}

// isWaiting reports whether the function of c is in a Do that has no result yet.
func (c *batchCall[K, V]) isWaiting() bool {
	n := c.awaits.First()
	for n != nil && n.Value.over {
		n = n.Next()
	}
	return n != nil
}
