package collections_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The schedule explorer sees only what goes through internal/seam. An operation
// that goes around it is one whose interleavings are never tried.

// scheduleDependent matches the standard names that have a counterpart in the
// seam, or that it could not control.
var scheduleDependent = regexp.MustCompile(`^(` + strings.Join([]string{
	`sync/atomic\..*`,
	`sync\.(Cond|Map|Mutex|NewCond|Once.*|Pool|RWMutex|WaitGroup)`,
	`runtime\.Gosched`,
	`time\.(After|AfterFunc|NewTicker|NewTimer|Now|Since|Sleep|Tick|Until)`,
	`context\.(AfterFunc|WithCancel.*|WithDeadline.*|WithTimeout.*)`,
}, "|") + `)$`)

// allowedBypasses gives the reason for each exception, by file and operation.
var allowedBypasses = map[string]string{}

// bypasses returns the operations in file that go around the seam.
func bypasses(file *ast.File) (found []string) {
	imported := map[string]string{}
	for _, spec := range file.Imports {
		importPath := strings.Trim(spec.Path.Value, `"`)
		name := path.Base(importPath)
		if spec.Name != nil {
			name = spec.Name.Name
		}
		if name == "." {
			found = append(found, "dot import") // it would hide the rest
		}
		imported[name] = importPath
	}
	for node := range ast.Preorder(file) {
		switch node := node.(type) {
		case *ast.GoStmt:
			found = append(found, "go statement")
		case *ast.SelectStmt:
			found = append(found, "select statement")
		case *ast.SendStmt:
			found = append(found, "channel send")
		case *ast.UnaryExpr:
			if node.Op == token.ARROW {
				found = append(found, "channel receive")
			}
		case *ast.SelectorExpr:
			if x, ok := node.X.(*ast.Ident); ok {
				if name := imported[x.Name] + "." + node.Sel.Name; scheduleDependent.MatchString(name) {
					found = append(found, name)
				}
			}
		}
	}
	return found
}

func TestLibraryCodeReachesTheScheduleOnlyThroughTheSeam(t *testing.T) {
	_, library, _ := linked(t, productionPackages(t))
	found := map[string]bool{}
	for _, importPath := range library {
		if belowTheSeam(importPath) {
			continue
		}
		for name, file := range parsePackage(t, token.NewFileSet(), importPath) {
			for _, operation := range bypasses(file) {
				found[name+": "+operation] = true
			}
		}
	}
	assert.ElementsMatch(t, slices.Sorted(maps.Keys(allowedBypasses)), slices.Sorted(maps.Keys(found)),
		"list A holds the exceptions, and list B what the code does")
}

// belowTheSeam reports whether a package is the seam or what the seam is made of.
func belowTheSeam(importPath string) bool {
	return slices.Contains([]string{"seam", "goroutine", "step"}, strings.TrimPrefix(importPath, module+"/internal/"))
}

func TestEachKindOfBypassIsSeen(t *testing.T) {
	file, err := parser.ParseFile(token.NewFileSet(), "", `package p
		import ("context"; "runtime"; "sync"; renamed "sync/atomic"; "time"; . "os")
		var (_ sync.Locker; _ time.Duration; _ context.Context; _ = runtime.Goexit)
		var (_ sync.Mutex; _ renamed.Int32; _ = time.Now; _ = context.WithCancel)
		func f(c chan int) { go runtime.Gosched(); c <- <-c; select {} }`, 0)
	require.NoError(t, err)
	assert.Equal(t, []string{
		"dot import", "sync.Mutex", "sync/atomic.Int32", "time.Now", "context.WithCancel",
		"go statement", "runtime.Gosched", "channel send", "channel receive", "select statement",
	}, bypasses(file))
}
