package main

import (
	"context"
	"io"
	"time"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/future"
	"github.com/collections/collections/queue"
)

const (
	maxBatch = 500                   // events
	maxDelay = 20 * time.Millisecond // from the start of a batch to its flush
)

// An event is one line of the file, with its newline.
type event struct {
	line []byte
	// flushed tells an audit request what became of the line. It is nil for telemetry.
	flushed *future.Promise[struct{}]
}

// totals says what became of the events. Each one that was accepted has been
// written, was dropped under overload, or has failed because of a write error.
type totals struct{ accepted, written, dropped, failed int64 }

// A pipeline carries events from any number of requests to one writer. Each kind
// has a queue of its own, so that a flood of telemetry cannot push out an audit event.
type pipeline struct {
	audit, telemetry *queue.ArrayBlockingQueue[event]
	writer           *future.Future[struct{}]
	written, failed  int64 // belong to the writer until it is done
}

// startPipeline starts a writer that gives each batch to out in one Write.
func startPipeline(out io.Writer, capacity int) *pipeline {
	p := &pipeline{
		audit:     queue.NewArrayBlockingQueue[event](capacity, aqs.Named("audit"), aqs.Timed()),
		telemetry: queue.NewArrayBlockingQueue[event](capacity, aqs.Named("telemetry"), aqs.Timed()),
	}
	// The writer's context never ends. It stops when the queues are closed and
	// empty, and so leaves nothing behind in them.
	p.writer = future.Go(context.Background(), func(ctx context.Context) (struct{}, error) {
		return struct{}{}, p.writeBatches(ctx, out)
	})
	return p
}

// addTelemetry accepts line without waiting. If the queue is full, its oldest
// event is dropped, and the queue's Stats count that.
func (p *pipeline) addTelemetry(line []byte) error {
	_, _, err := p.telemetry.PutEvict(event{line: line})
	return err
}

// addAudit waits for room, and returns a future that settles when line has been
// flushed. A Put that fails has added nothing, so with an error the event was not
// accepted. Otherwise it will be written, whether or not anybody waits for that.
func (p *pipeline) addAudit(ctx context.Context, line []byte) (*future.Future[struct{}], error) {
	flushed := new(future.Promise[struct{}])
	if err := p.audit.Put(ctx, event{line: line, flushed: flushed}); err != nil {
		return nil, err
	}
	return &flushed.Future, nil
}

// close refuses new events, and waits until the writer has dealt with the others.
func (p *pipeline) close() (totals, error) {
	p.audit.Close()
	p.telemetry.Close()
	_, err := p.writer.Get(context.Background())
	audit, telemetry := p.audit.Stats(), p.telemetry.Stats()
	return totals{accepted: audit.Puts + telemetry.Puts, written: p.written, dropped: telemetry.Evicted, failed: p.failed}, err
}

// writeBatches empties the queues into out, and returns the first write error.
func (p *pipeline) writeBatches(ctx context.Context, out io.Writer) (err error) {
	for batch := p.nextBatch(ctx); len(batch) > 0; batch = p.nextBatch(ctx) {
		// After an error the file may end in half a line, so nothing more is written.
		// The loop goes on, since the audit events still in the queue need an answer.
		if err == nil {
			err = flush(out, batch)
		}
		if err != nil {
			p.audit.CloseWithError(err) // this also wakes the requests that wait for room
			p.telemetry.CloseWithError(err)
		}
		p.settle(batch, err)
	}
	return err
}

// nextBatch waits for one event, and then for more until the batch is full or
// maxDelay has passed. It returns no events once both queues are closed and empty.
//
// TakeAny prefers the queue that is listed first, so audit events overtake a backlog
// of telemetry. It takes nothing when it fails, so the deadline cannot lose an
// event. With only one queue, this whole function would be queue.TakeBatchWithin.
func (p *pipeline) nextBatch(ctx context.Context) []event {
	_, first, err := queue.TakeAny(ctx, p.audit, p.telemetry)
	if err != nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, maxDelay)
	defer cancel()
	batch := []event{first}
	for len(batch) < maxBatch {
		_, next, err := queue.TakeAny(ctx, p.audit, p.telemetry)
		if err != nil {
			break
		}
		batch = append(batch, next)
	}
	return batch
}

func flush(out io.Writer, batch []event) error {
	var lines []byte
	for _, e := range batch {
		lines = append(lines, e.line...)
	}
	_, err := out.Write(lines)
	return err
}

// settle counts a batch, and gives the outcome of its flush to its audit requests.
// Settling a promise never waits, so a client that has gone holds nobody up.
func (p *pipeline) settle(batch []event, err error) {
	if err != nil {
		p.failed += int64(len(batch))
	} else {
		p.written += int64(len(batch))
	}
	for _, e := range batch {
		switch {
		case e.flushed == nil:
		case err != nil:
			e.flushed.Fail(err)
		default:
			e.flushed.Complete(struct{}{})
		}
	}
}
