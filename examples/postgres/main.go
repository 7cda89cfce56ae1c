// Command postgres runs SQL statements side by side, through a future.Executor
// and a pool of pgx connections, and prints their rows in the order given.
//
//	go run . 'host=127.0.0.1 user=me' 'select 1, pg_sleep(1)' 'select 2, pg_sleep(1)'
//
// The pool replaces connections that the server has dropped or that no longer
// answer, so it outlives a restart or a lost network. db.go shows how.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"os/signal"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/collections/collections/future"
)

const maxConns = 4

func main() {
	log.SetFlags(0)
	if len(os.Args) < 3 {
		log.Print("usage: postgres CONNECTION-STRING STATEMENT...")
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, os.Stdout, os.Args[1], os.Args[2:])
	stop()
	if err != nil {
		log.Fatal(err)
	}
}

// run prints the rows of each statement that succeeds, and returns the errors of
// the others.
func run(ctx context.Context, out io.Writer, connString string, statements []string) (err error) {
	db, err := open(connString, maxConns, func(err error) { log.Print(err) })
	if err != nil {
		return err
	}
	// Ending ctx cancels the queries, and closing still waits for them to let go.
	defer func() { err = errors.Join(err, db.close(context.WithoutCancel(ctx))) }()
	// A wrong address or password fails the run here, and not each statement in turn.
	if err := db.conns.Warm(ctx); err != nil {
		return err
	}

	results := make([]*future.Future[[]string], len(statements))
	for i, sql := range statements {
		// In this mode the server sends every value as text.
		if results[i], err = query(ctx, db, formatRow, sql, pgx.QueryExecModeExec); err != nil {
			return err
		}
	}
	var failures []error
	for i, result := range results {
		rows, err := result.Get(ctx)
		if err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", statements[i], err))
		}
		for _, row := range rows {
			if _, err := fmt.Fprintln(out, row); err != nil {
				return err
			}
		}
	}
	return errors.Join(failures...)
}

// formatRow joins the values of a row, as the server wrote them.
func formatRow(row pgx.CollectableRow) (string, error) {
	var values []string
	for _, value := range row.RawValues() {
		if value == nil {
			value = []byte("NULL")
		}
		values = append(values, string(value))
	}
	return strings.Join(values, " "), nil
}
