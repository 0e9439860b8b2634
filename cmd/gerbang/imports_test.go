package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

const (
	repository = "../.."
	module     = "github.com/gerbang-snap/gerbang/"
)

// sourceFile is one that is not a test.
type sourceFile struct {
	*ast.File
	path, dir string
}

func sourceFiles(t *testing.T) []sourceFile {
	var files []sourceFile
	Must(
		t,
		fs.WalkDir(os.DirFS(repository), ".", func(path string, _ fs.DirEntry, err error) error {
			if !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") ||
				strings.Contains(path, "testdata/") {
				return err
			}
			parsed, err := parser.ParseFile(
				token.NewFileSet(),
				filepath.Join(repository, path),
				nil,
				parser.SkipObjectResolution,
			)
			files = append(
				files,
				sourceFile{File: parsed, path: path, dir: filepath.ToSlash(filepath.Dir(path))},
			)
			return err
		}),
	)
	return files
}

func (f sourceFile) imports() []string {
	var paths []string
	for _, spec := range f.Imports {
		paths = append(paths, strings.Trim(spec.Path.Value, `"`))
	}
	return paths
}

// isIn reports whether a package is one of places. A place that ends in a slash
// stands for its whole tree.
func isIn(dir string, places ...string) bool {
	return slices.ContainsFunc(places, func(place string) bool {
		return dir == place || strings.HasSuffix(place, "/") && strings.HasPrefix(dir+"/", place)
	})
}

// documentedLayers reads the list under "Layout" in the architecture page, so
// that there is only one order.
func documentedLayers(t *testing.T) []string {
	page, err := os.ReadFile(filepath.Join(repository, "docs", "architecture.md"))
	Must(t, err)
	_, section, _ := strings.Cut(string(page), "## Layout")
	var layers []string
	for line := range strings.Lines(strings.Split(section, "```")[1]) {
		if fields := strings.Fields(line); len(fields) > 0 {
			layers = append(layers, fields[0])
		}
	}
	return layers
}

func TestImportsGoDownTheDocumentedLayers(t *testing.T) {
	layers := documentedLayers(t)
	layerOf := func(dir string) int {
		return slices.IndexFunc(layers, func(layer string) bool { return isIn(dir, layer) })
	}
	for _, file := range sourceFiles(t) {
		if layerOf(file.dir) < 0 {
			t.Errorf("give %s its place in the layout", file.dir)
		}
		for _, imported := range file.imports() {
			to, ours := strings.CutPrefix(imported, module)
			if ours && layerOf(to) < layerOf(file.dir) {
				t.Errorf("%s imports %s, which is above it", file.path, to)
			}
			if ours && isIn(file.dir, "views/") && strings.HasPrefix(to, "models/") {
				t.Errorf("%s imports %s, but views see nouns only", file.path, to)
			}
		}
	}
}

func TestLibrariesStayInTheirPlace(t *testing.T) {
	places := map[string][]string{
		"github.com/gofiber/":    {"web/", "cmd/"},
		"gorm.io/":               {"models/"},
		"github.com/riverqueue/": {"models/"},
		"github.com/jackc/":      {"models/", "cmd/e2e/e2etest"},
		"github.com/ProtonMail/": {"keys"},
	}
	for _, file := range sourceFiles(t) {
		doesNoIO := isIn(file.dir, "models", "keys", "models/snap", "models/platform/audit/proof")
		for _, imported := range file.imports() {
			if doesNoIO &&
				slices.Contains([]string{"os", "os/exec", "net", "database/sql"}, imported) {
				t.Errorf("%s imports %s, but does no I/O", file.path, imported)
			}
			for library, allowed := range places {
				if strings.HasPrefix(imported, library) &&
					(file.dir == "models" || !isIn(file.dir, allowed...)) {
					t.Errorf("%s imports %s, which belongs in %v", file.path, imported, allowed)
				}
			}
		}
	}
}

func TestOnlyTheGuardedClientMakesHTTPRequests(t *testing.T) {
	clientNames := []string{
		"Client",
		"DefaultClient",
		"Transport",
		"Get",
		"Post",
		"NewRequest",
		"NewRequestWithContext",
	}
	for _, file := range sourceFiles(t) {
		allowed := isIn(
			file.dir,
			"models/internal/egress",
			"models/platform/localpg",
			"web/testing/snaptest",
			"cmd/e2e/e2etest",
		) ||
			filepath.Base(file.path) == "call.go" // whose user names the address
		if allowed || !slices.Contains(file.imports(), "net/http") {
			continue
		}
		for node := range ast.Preorder(file.File) {
			selector, ok := node.(*ast.SelectorExpr)
			if !ok {
				continue
			}
			name, ok := selector.X.(*ast.Ident)
			if ok && name.Name == "http" && slices.Contains(clientNames, selector.Sel.Name) {
				t.Errorf(
					"%s makes an HTTP request, which needs a guard on where it may go",
					file.path,
				)
			}
		}
	}
}

func TestTheLayersBelowTheTopupModuleQueryNoneOfItsTables(t *testing.T) {
	const tables = `topups|topup_\w+s|transfers|sayings|alarms|accounts|ledger_entries|fundings|client_days|closed_days|` +
		`wallets|wallet_pins|consents|consumer_visits|upstreams|rules|traces|alerts|cases|reconciliations|breaks`
	query := regexp.MustCompile(
		`\b(from|join|into|update)\s+(` + tables + `)\b|^"(` + tables + `)( \w)?"$`,
	)
	for _, file := range sourceFiles(t) {
		if !isIn(
			file.dir,
			"models/gateway/",
			"models/partner/",
			"models/platform/",
			"models/internal/",
		) {
			continue
		}
		for node := range ast.Preorder(file.File) {
			if text, ok := node.(*ast.BasicLit); ok && query.MatchString(text.Value) {
				t.Errorf(
					"%s has %s: have the module plug that in",
					file.path,
					query.FindString(text.Value),
				)
			}
		}
	}
}
