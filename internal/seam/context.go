package seam

import (
	"context"
	"time"

	"github.com/collections/collections/internal/step"
)

// Err is ctx.Err.
func Err(ctx context.Context) error {
	if exploring && ctx.Done() != nil {
		Step("check context")
	}
	return ctx.Err()
}

// WithCancel is context.WithCancel.
func WithCancel(parent context.Context) (context.Context, context.CancelFunc) {
	if exploring && scheduled() {
		ctx, cancel := context.WithCancel(parent)
		return ctx, func() { Step("cancel context"); cancel() }
	}
	return context.WithCancel(parent)
}

// WithTimeout is context.WithTimeout. Under a Scheduler the timeout shows as
// context.Canceled.
func WithTimeout(parent context.Context, d time.Duration) (context.Context, context.CancelFunc) {
	if exploring && scheduled() {
		ctx, cancel := WithCancel(parent)
		stop := AfterFunc(d, cancel)
		return ctx, func() { stop(); cancel() }
	}
	return context.WithTimeout(parent, d)
}

// OnDone is context.AfterFunc.
func OnDone(ctx context.Context, f func()) (stop func() bool) {
	if exploring && scheduled() {
		return scheduler().OnDone(ctx, f)
	}
	return context.AfterFunc(ctx, step.Starting(f))
}

// WithCancelCause is context.WithCancelCause.
func WithCancelCause(parent context.Context) (context.Context, context.CancelCauseFunc) {
	if exploring && scheduled() {
		ctx, cancel := context.WithCancelCause(parent)
		return ctx, func(cause error) { Step("cancel context"); cancel(cause) }
	}
	return context.WithCancelCause(parent)
}
