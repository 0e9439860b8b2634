package onboarding_test

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

func TestFromAnEmptyDatabaseToAForwardedCallAndASuspension(t *testing.T) {
	t.Parallel()
	tooltest.Need(t, "chromium", "gpg")
	const createVA = "/v1.0/transfer-va/create-va"
	var arrived atomic.Int64
	core := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == createVA {
			arrived.Add(1)
		}
		_, _ = io.WriteString(w, `{"responseCode":"2002700","responseMessage":"Successful"}`)
	}))
	defer core.Close()
	bank := startEmpty(t)
	admin := bank.admin
	supervisor := bank.supervisor

	admin.Press("Home").
		Tick("label", "Our own systems answer everything").
		Press("Save and show the first steps").
		Open("Add a backend").
		Fill("Backend", "core", "Name", "Inti", "Base URL", core.URL).
		Fill("Private addresses", "127.0.0.1", "Reason", "Our core.").
		Press("Send for approval")
	supervisor.Approve("Backend")
	admin.Press("Backends").Open("CORE").Press("Test the connection").Sees("It can be reached")
	admin.Press("Services").
		Press("Route services").
		Tick("label", "Forwarded to CORE").
		Tick("label", "Virtual account").
		Fill("Reason", "It is ready.").
		Press("Send for approval")
	supervisor.Approve("Routing")

	gpg := tooltest.NewGPG(t)
	const pic = "mira@mitra.example"
	pgpKey := gpg.Generate("Mira Mitra <"+pic+">", "future-default")
	papers := e2etest.NewPapers(t, "PT Mitra Cerita", pic, pgpKey)
	officer := bank.hire("Officer")
	officer.Press("Register a partner").
		Fill("Company name", papers.Company).
		Press("Begin").
		TypeUpToThePeople(papers).
		Tick("label", "Create VA").
		Fill("IP whitelist", papers.Whitelist).
		Press("Save and continue").
		TypeKeys(papers)
	Equal(t, "the form asks for a fee", strings.Contains(officer.Text(), "Fee for each"), false)
	officer.Press("Save and continue").
		Tick("label", "Accept these files").
		Upload(papers, models.OnPaper).
		Press("Check and send").
		Press("Send for approval")
	supervisor.Approve("Registration")

	var credentials models.PackageContent
	opened, _ := gpg.Run(string(bank.letter(pic, "Paket kunci").Attachment),
		"--skip-verify", "--decrypt")
	Must(t, json.Unmarshal([]byte(opened), &credentials))
	client := snaptest.Client{
		Client: sample.Client{
			ID:     credentials.ClientID,
			Secret: keys.SecretText(credentials.ClientSecret),
			Key:    papers.Key,
		},
		URL: credentials.BaseURL,
		Now: time.Now,
	}.WithToken()
	call := func() string { return client.Request("/openapi"+createVA, `{"trxId":"1"}`).Send().Code }
	Equal(t, "the first call", call(), "2002700")
	Equal(t, "calls that arrived", arrived.Load(), 1)

	supervisor.Press("Partners").
		Open(papers.Company).
		Press("Suspend").
		Fill("Reason", "A test.").
		Press("Suspend").
		Sees("Suspended")
	Equal(t, "the next call", call(), "4032719")
	Equal(t, "calls that have arrived now", arrived.Load(), 1)
	Eventually(t, "both calls are in the request log", func() bool {
		log := supervisor.Visit(credentials.BaseURL + "/requests").Text()
		return strings.Contains(log, "2002700") && strings.Contains(log, "4032719")
	})
}
