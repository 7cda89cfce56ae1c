package future

import (
	"context"
	"iter"
	"math"
	"time"

	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/detached"
	"github.com/collections/collections/internal/failure"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/step"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// BatchConfig describes the batches of [Batches].
type BatchConfig[T any] struct {
	// Size is the most elements in a batch. It must be positive.
	Size int
	// Linger is how long after its first element a batch is yielded, even if it is not
	// full. Zero means that it is yielded only when it is full or the input ends.
	Linger time.Duration
	// Weight and MaxWeight are set together, or not at all. No batch weighs more than
	// MaxWeight, except that a heavier element makes a batch on its own. Weight must not
	// return a negative number.
	Weight    func(T) int64
	MaxWeight int64
}

func (c BatchConfig[T]) validate() {
	switch {
	case c.Size <= 0:
		panic(pkg.Errorf("BatchConfig.Size must be positive, not %d", c.Size))
	case c.Linger < 0:
		panic(pkg.Errorf("BatchConfig.Linger is negative: %v", c.Linger))
	case c.MaxWeight < 0:
		panic(pkg.Errorf("BatchConfig.MaxWeight is negative: %d", c.MaxWeight))
	case (c.Weight == nil) != (c.MaxWeight == 0):
		panic(pkg.Errorf("BatchConfig.Weight and BatchConfig.MaxWeight must be set together"))
	}
}

// Batches groups the elements of the sequence that in returns, in order. A batch is yielded
// as soon as it reaches Size or MaxWeight, or has lingered. Each slice is the caller's to keep.
//
// The input is read on another goroutine, and must return when the context given to in ends.
// If the input fails or ctx ends, the sequence yields the elements that were read, then the
// error, and ends. A panic or runtime.Goexit is yielded as a [PanicError].
//
// However the loop ends, the input has by then been cancelled and has returned. While the
// loop's body runs, the input is read only to fill a batch that has been begun, and a break
// drops that batch. Each loop over the sequence calls in afresh. Batches panics if cfg makes
// no sense.
func Batches[T any](ctx context.Context, cfg BatchConfig[T], in func(context.Context) iter.Seq2[T, error]) iter.Seq2[[]T, error] {
	checkCall(ctx, in == nil)
	cfg.validate()
	return func(yield func([]T, error) bool) {
		b := &batches[T]{ctx: ctx, cfg: cfg}
		inputCtx, cancel := detached.Child(ctx)
		step.Before()
		b.start(inputCtx, in)
		var yielded error
		defer func() {
			cancel(ErrCanceled)
			b.awaitInput()
			logDroppedPanics(b.inputErr, yielded, context.Cause(inputCtx))
		}()
		for batch := b.next(); batch != nil; batch = b.next() {
			if !yield(batch, nil) {
				return
			}
			step.Before()
		}
		if yielded = b.inputErr; yielded != nil {
			yield(nil, yielded)
		}
	}
}

// batches is one loop over the sequence of Batches.
type batches[T any] struct {
	ctx                   context.Context
	cfg                   BatchConfig[T]
	scope                 scope
	inputSite, outputSite watch.Site

	// guard protects the rest.
	guard     wait.Guard
	full      [][]T // at most two: one that an element did not fit into, and that element
	open      []T
	weight    int64         // of open
	due       time.Duration // when open has lingered
	alarm     alarm.Alarm
	asking    bool // the loop is waiting for a batch
	inputDone bool
	inputErr  error
	input     wait.List // the reader, while no element is wanted
	output    wait.List // the loop
}

// start begins to read the input.
func (b *batches[T]) start(ctx context.Context, in func(context.Context) iter.Seq2[T, error]) {
	b.inputSite.Op = watch.Op{Verb: "wait for batch to be handled", Kind: "Batches"}
	b.outputSite.Op = watch.Op{Verb: "wait for next batch", Kind: "Batches"}
	b.alarm.Ring = func() {
		b.guard.Lock()
		defer b.guard.Unlock()
		b.alarm.Stop()
		b.output.CompleteAll(nil, &b.guard.Served)
	}
	b.scope.begin(true)
	seam.Go(func() {
		defer leaveThread(enterThread(thread{scope: &b.scope}))
		protect(func() error { return readInput(ctx, in, b.add) }, b.endInput)
	})
}

// add puts v into a batch. It reports whether another element may be read, after waiting
// until one is wanted.
func (b *batches[T]) add(ctx context.Context, v T) bool {
	weight := b.weigh(v)
	b.guard.Lock()
	b.push(v, weight)
	for !b.wantsMore() {
		if wait.Join(ctx, &b.input, &b.guard, &b.inputSite, b.guard.Unlock) != nil {
			return false
		}
		b.guard.Lock()
	}
	b.guard.Unlock()
	return seam.Err(ctx) == nil
}

// weigh returns the weight of v. If Weight fails, it adds v as a batch of its own, because v
// has been read.
func (b *batches[T]) weigh(v T) (weight int64) {
	if b.cfg.Weight == nil {
		return 0
	}
	weight = -1
	defer func() {
		if weight < 0 {
			b.guard.Lock()
			defer b.guard.Unlock()
			b.push(v, math.MaxInt64)
		}
	}()
	if weight = b.cfg.Weight(v); weight < 0 {
		panic(pkg.Errorf("BatchConfig.Weight returned a negative number: %d", weight))
	}
	return weight
}

// endInput looks at the loop's context, whose end may have stopped the input before it has
// reached the input's own.
func (b *batches[T]) endInput(err error) {
	if ended := failure.OfContext(b.ctx); ended != nil && (err == nil || echoes(b.ctx, err)) {
		err = ended
	} else if ended != nil {
		err = failure.Join(ended, err)
	}
	b.scope.end()
	b.guard.Lock()
	defer b.guard.Unlock()
	b.inputDone, b.inputErr = true, err
	b.alarm.Stop()
	b.output.CompleteAll(nil, &b.guard.Served)
}

// next waits for a batch, and returns nil once there will be no more.
func (b *batches[T]) next() (batch []T) {
	b.guard.Lock()
	defer b.guard.Unlock()
	for len(b.full) == 0 {
		lingers := len(b.open) > 0 && b.cfg.Linger > 0
		switch {
		case b.inputDone && len(b.open) == 0:
			return nil
		case b.inputDone || lingers && seam.Clock() >= b.due:
			b.cut()
		default:
			if b.asking = true; lingers {
				b.alarm.Set(b.due) // it may have rung for an earlier batch
			}
			b.wakeInput()
			b.sleep()
		}
	}
	batch, b.full[0], b.full, b.asking = b.full[0], nil, b.full[1:], false
	b.wakeInput()
	return batch
}

// awaitInput waits until the input, which has been cancelled, has returned.
func (b *batches[T]) awaitInput() {
	b.guard.Lock()
	defer b.guard.Unlock()
	for !b.inputDone {
		b.sleep()
	}
}

// The methods below need the guard.

func (b *batches[T]) push(v T, weight int64) {
	if len(b.open) > 0 && weight > b.cfg.MaxWeight-b.weight {
		b.cut()
	}
	b.open, b.weight = append(b.open, v), b.weight+weight
	switch {
	case len(b.open) == b.cfg.Size || b.cfg.Weight != nil && b.weight >= b.cfg.MaxWeight:
		b.cut()
	case len(b.open) == 1 && b.cfg.Linger > 0:
		b.due = alarm.Add(seam.Clock(), b.cfg.Linger)
		b.alarm.Set(b.due)
	}
}

// wantsMore reports whether the input should be read. No batch is begun ahead of the loop,
// so that a break after a full batch loses nothing.
func (b *batches[T]) wantsMore() bool { return len(b.full) == 0 && (b.asking || len(b.open) > 0) }

func (b *batches[T]) wakeInput() {
	if b.wantsMore() {
		b.input.CompleteAll(nil, &b.guard.Served)
	}
}

// cut closes the open batch.
func (b *batches[T]) cut() {
	b.full, b.open, b.weight = append(b.full, b.open), nil, 0
	b.output.CompleteAll(nil, &b.guard.Served)
}

// sleep frees the guard until the loop may have something to do. It need not watch the
// context, because the input does.
func (b *batches[T]) sleep() {
	sleepToEnd(&b.output, &b.guard, &b.outputSite, b.guard.Unlock)
	b.guard.Lock()
}
