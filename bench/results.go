package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"runtime"
	"slices"
)

// A key identifies a result. A scaling row is always idle.
type key struct {
	Row     string  `json:"row"`
	Setting setting `json:"setting"`
	Procs   int     `json:"procs"`
}

// A result holds the figures of a row or of a scaling row. It holds no target,
// so a saved result is always judged by the targets in the code.
type result struct {
	key
	comparison
	Waiter  waiterCost `json:"waiter,omitzero"`
	Machine string     `json:"machine"`
}

// results is the content of a results file.
type results map[key]result

func loadResults(path string) (results, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var list []result
	if err := json.Unmarshal(data, &list); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	all := results{}
	for _, res := range list {
		all[res.key] = res
	}
	return all, nil
}

// saveResults merges results into a file, which it creates if there is none.
func saveResults(path string, fresh ...result) error {
	all, err := loadResults(path)
	if errors.Is(err, fs.ErrNotExist) {
		all = results{}
	} else if err != nil {
		return err
	}
	for _, res := range fresh {
		all[res.key] = res
	}
	data, err := json.MarshalIndent(all.sorted(), "", "\t")
	if err != nil {
		return err
	}
	// Renaming means that an interrupted run cannot leave half a file.
	if err := os.WriteFile(path+".tmp", append(data, '\n'), 0o644); err != nil {
		return err
	}
	return os.Rename(path+".tmp", path)
}

func (all results) sorted() []result {
	list := make([]result, 0, len(all))
	for _, res := range all {
		list = append(list, res)
	}
	slices.SortFunc(list, func(a, b result) int {
		return cmp.Or(cmp.Compare(a.Row, b.Row), cmp.Compare(a.Procs, b.Procs), cmp.Compare(a.Setting, b.Setting))
	})
	return list
}

// distinct returns the values that one field takes among the results, least first.
func distinct[T cmp.Ordered](all results, field func(result) T) []T {
	var values []T
	for _, res := range all {
		values = append(values, field(res))
	}
	slices.Sort(values)
	return slices.Compact(values)
}

// thisMachine describes the hardware and the Go release.
func thisMachine() string {
	processor := "an unknown processor"
	if info, err := os.ReadFile("/proc/cpuinfo"); err == nil {
		if m := regexp.MustCompile(`model name\s*: (.+)`).FindSubmatch(info); m != nil {
			processor = string(m[1])
		}
	}
	return fmt.Sprintf("%d cores (%s) with %s on %s/%s", runtime.NumCPU(), processor, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
