package console_test

import (
	"html"
	"net/http"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/paths"
)

func TestTheRotationPagesCommandsNeverOverwriteAPrivateKey(t *testing.T) {
	t.Parallel()
	tooltest.Need(t, "openssl")
	s := start(t)
	pic := s.visit(s.Alfa.PIC)
	dir := t.TempDir()
	runCommands := func() (keyFile string) {
		text := pic.get(paths.Partner(s.Alfa.ID, "rotate-key")).expect(t, http.StatusOK).text
		block := regexp.MustCompile(`(?s)<pre.*?</pre>`).FindString(text)
		commands := html.UnescapeString(regexp.MustCompile(`<[^>]*>`).ReplaceAllString(block, ""))
		tooltest.Run(t, dir, "sh", "-ec", commands)
		return filepath.Join(dir, regexp.MustCompile(`\S+\.key`).FindString(commands))
	}
	first := runCommands()
	private := string(e2etest.ReadFile(t, first))
	Equal(t, "the file of the same commands", runCommands(), first)
	s.Clock.Advance(time.Minute)
	second := runCommands()
	Equal(t, "the first key survives", string(e2etest.ReadFile(t, first)) == private, true)
	Equal(t, "the second rotation has the first key", string(e2etest.ReadFile(t, second)) == private, false)
}

func TestABalanceThatSomeoneMayNotSeeIsNotShownAsZero(t *testing.T) {
	t.Parallel()
	s := start(t)
	english := locale.With(t.Context(), models.English)
	balance := locale.Money(english, s.BalanceOf(s.Alfa))
	s.visit(s.Alfa.PIC).get(paths.Partner(s.Alfa.ID)).expect(t, http.StatusOK, balance)
	engineer := s.visit(s.nameColleague("eko@alfa.example", models.PublicKeyPIC))
	for _, path := range []string{paths.Home, paths.Partner(s.Alfa.ID)} {
		engineer.get(path).expect(t, http.StatusOK).lacks(t, balance, locale.Money(english, 0))
	}
}

func TestAnEngineerWhoAttachesEvidenceIsLedToNoForbiddenPage(t *testing.T) {
	t.Parallel()
	s := start(t)
	engineer := s.visit(s.nameColleague("eko@alfa.example", models.PublicKeyPIC))
	s.logged(s.program(s.Alfa.Sandbox).WithToken().Topup("PROGRAM-1", Wallet, "10000.00").Send())
	next := engineer.post(paths.Partner(s.Alfa.ID, "sandbox", "attach"), nil).
		expect(t, http.StatusSeeOther).location()
	document := paths.Document(Value[int64](s.World, `select max(id) from documents`))
	engineer.get(document).expect(t, http.StatusForbidden)
	s.visit(s.Alfa.PIC).get(document).expect(t, http.StatusOK, "sandbox-evidence-")

	statuses := map[string]int{}
	for _, path := range []string{next, paths.Home, paths.Partner(s.Alfa.ID, "dossier")} {
		text := engineer.get(path).expect(t, http.StatusOK).text
		for _, link := range localLink.FindAllStringSubmatch(text, -1) {
			if target := html.UnescapeString(link[1]); statuses[target] == 0 {
				statuses[target] = engineer.get(target).status
				Equal(t, target+" is forbidden", statuses[target] == http.StatusForbidden, false)
			}
		}
	}
}
