package collections_test

import (
	"fmt"
	"go/ast"
	"go/token"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// plainValues are the exported structs that may be copied. Every other must not
// be, so a new type is checked without being listed.
var plainValues = []string{
	"aqs.Option", "aqs.Snapshot", "aqs.Waiter",
	"future.BatchConfig[int]", "future.BatcherConfig", "future.BatcherStats", "queue.SubscriptionConfig",
	"future.ExecutorConfig", "future.ExecutorStats", "future.GroupConfig", "future.PanicError",
	"inspect.Config", "inspect.Deadlock", "inspect.Hold", "inspect.Inversion", "inspect.Stall", "inspect.Step", "inspect.Wait",
	"pool.Config[int]", "pool.Leak", "pool.Lease[int]", "pool.Stats",
	"queue.Stats",
	"queue.Item[int, int]", "queue.KeyedConfig[int]",
}

// exportedStructs names a package's exported struct types, with int for each type parameter.
func exportedStructs(t *testing.T, importPath string) (names []string) {
	t.Helper()
	for _, file := range parsePackage(t, token.NewFileSet(), importPath) {
		for node := range ast.Preorder(file) {
			spec, ok := node.(*ast.TypeSpec)
			if !ok || !spec.Name.IsExported() {
				continue
			}
			if _, ok := spec.Type.(*ast.StructType); !ok {
				continue
			}
			name := path.Base(importPath) + "." + spec.Name.Name
			if n := spec.TypeParams.NumFields(); n > 0 {
				name += "[int" + strings.Repeat(", int", n-1) + "]"
			}
			names = append(names, name)
		}
	}
	return names
}

func TestVetReportsACopyOfEveryTypeButThePlainValues(t *testing.T) {
	var types []string
	var source strings.Builder
	source.WriteString("package copies\n")
	for _, importPath := range publicPackages(t) {
		fmt.Fprintf(&source, "import %q\n", importPath)
		types = append(types, exportedStructs(t, importPath)...)
	}
	require.Subset(t, types, append([]string{"aqs.Mutex", "queue.RingQueue[int]"}, plainValues...))
	for i, name := range types {
		fmt.Fprintf(&source, "func _(p *%s) { copy%d := *p; _ = &copy%[2]d }\n", name, i)
	}
	file := filepath.Join(t.TempDir(), "copies.go")
	require.NoError(t, os.WriteFile(file, []byte(source.String()), 0o644))

	out, err := exec.CommandContext(t.Context(), "go", "vet", "-copylocks", file).CombinedOutput()
	require.Error(t, err, "go vet found nothing")
	require.Contains(t, string(out), "copies lock value")
	for i, name := range types {
		reported := strings.Contains(string(out), fmt.Sprintf("copies lock value to copy%d:", i))
		assert.Equal(t, !slices.Contains(plainValues, name), reported, "whether go vet reports a copy of %s", name)
	}
}
