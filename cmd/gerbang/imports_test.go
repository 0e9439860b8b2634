package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

// layers is every package. Each may import only those after it.
var layers = []string{
	"cmd/gerbang", "cmd/gerbang/bench",
	"web/testing/axetest", "web/testing/snaptest", "web", "web/console", "web/snapapi", "web/consent", "web/internal/browser", "web/internal/request",
	"views", "views/samples", "views/ui", "views/locale", "views/paths", "static",
	"models/testing/providertest", "models/testing/sample", "models/provider", "models/oversight/metrics", "models/oversight/reports", "models/backup", "models/gateway/firewall", "models/oversight/verification", "models/oversight/history", "models/partner/onboarding", "models/money/reconcile", "models/platform/exports", "models/partner/approvals", "models/oversight/search", "models/gateway/requestlog",
	"models/money/topups", "models/money/upstream", "models/gateway/callbacks", "models/gateway/restores", "models/money/consent", "models/testing/phones", "models/platform/sms", "models/partner/access", "models/money/emoney", "models/money/fraud", "models/partner/partners", "models/partner/users", "models/partner/watchlist", "models/platform/sheet",
	"models/testing/inbox", "models/platform/mail", "models/money/ledger", "models/platform/uploads", "models/platform/vault", "models/platform/clamd", "models/platform/audit",
	"models/internal/disk", "models/internal/egress", "models/internal/store", "models/testing/pgtest", "models/platform/localpg", "models/platform/audit/proof", "models/snap", "models/wallet", "models",
	"models/testing/tooltest", "keys",
}

// confined says which packages may import a library. A name that ends in a slash stands for those below it.
var confined = map[string][]string{
	"github.com/gofiber/":    {"web", "web/", "cmd/"},
	"gorm.io/":               {"models/"},
	"github.com/riverqueue/": {"models/"},
	"github.com/jackc/":      {"models/"},
	"github.com/ProtonMail/": {"keys"},
}

func TestImportsGoDownTheLayersAndLibrariesStayInTheirPlace(t *testing.T) {
	const root, module = "../..", "github.com/gerbang-snap/gerbang/"
	Must(t, filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
		if !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		Must(t, err)
		from := filepath.ToSlash(filepath.Dir(path[len(root)+1:]))
		within := func(places ...string) bool {
			return slices.ContainsFunc(places, func(place string) bool {
				return from == place || strings.HasSuffix(place, "/") && strings.HasPrefix(from, place)
			})
		}
		if !slices.Contains(layers, from) {
			t.Errorf("give %s its place among the layers", from)
		}
		for _, spec := range file.Imports {
			imported := strings.Trim(spec.Path.Value, `"`)
			to, ours := strings.CutPrefix(imported, module)
			switch {
			case ours && slices.Index(layers, to) <= slices.Index(layers, from):
				t.Errorf("%s imports %s, which is above it", path, to)
			case ours && within("views", "views/") && strings.HasPrefix(to, "models/"):
				t.Errorf("%s imports %s, but views see nouns only", path, to)
			case within("models", "keys", "models/snap", "models/platform/audit/proof") && slices.Contains([]string{"os", "os/exec", "net", "database/sql"}, imported):
				t.Errorf("%s imports %s, but does no I/O", path, imported)
			}
			for library, places := range confined {
				if strings.HasPrefix(imported, library) && !within(places...) {
					t.Errorf("%s imports %s, which belongs in %v", path, imported, places)
				}
			}
		}
		if !slices.ContainsFunc(file.Imports, func(spec *ast.ImportSpec) bool { return spec.Path.Value == `"net/http"` }) {
			return nil // whatever it calls http is a variable
		}
		ast.Inspect(file, func(node ast.Node) bool {
			if call, ok := node.(*ast.SelectorExpr); ok && !within("models/internal/egress", "models/platform/localpg", "web/testing/snaptest") && filepath.Base(path) != "call.go" { // whose user names the address
				if name, ok := call.X.(*ast.Ident); ok && name.Name == "http" && slices.Contains([]string{"Client", "DefaultClient", "Transport", "Get", "Post", "NewRequest", "NewRequestWithContext"}, call.Sel.Name) {
					t.Errorf("%s makes an HTTP request, which needs a guard on where it may go", path)
				}
			}
			return true
		})
		return nil
	}))
}
