package payments_test

import (
	"encoding/json"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
)

func TestMidtranssVerifierAcceptsTheSNAPFormat(t *testing.T) {
	e2etest.NeedNodePackages(t)
	w := New(t)
	dir := t.TempDir()
	type notification struct{ Path, Timestamp, Signature, Body string }
	sent := make(chan notification, 2)
	w.Receive(w.Alfa, models.SNAPFormat, func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		sent <- notification{r.RequestURI, r.Header.Get("X-TIMESTAMP"), r.Header.Get("X-SIGNATURE"), string(body)}
	})
	order := Order(Wallet, 10_000*models.Rupiah)
	order.PartnerReference = "Kopi & roti / <café> \u2028\\u2028 \"😀\"\x01"
	_, err := w.Topups.Order(t.Context(), w.Caller(w.Alfa), order)
	Must(t, err)
	genuine := <-sent
	forged := genuine
	forged.Body = strings.Replace(forged.Body, "10000.00", "90000.00", 1)
	published, err := w.Access.Published(t.Context(), models.ProviderRSA)
	Must(t, err)
	input, err := json.Marshal(
		map[string]any{"key": published[0].Text, "notifications": []notification{genuine, forged}},
	)
	Must(t, err)
	Must(t, os.WriteFile(filepath.Join(dir, "input.json"), input, 0o600))
	Equal(
		t,
		"verified",
		tooltest.Run(
			t,
			e2etest.NodeDir,
			"node",
			"midtrans-callback.js",
			filepath.Join(dir, "input.json"),
		),
		"true 2003900 00\nfalse 2003900 00\n",
	)
}
