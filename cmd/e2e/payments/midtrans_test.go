package payments_test

import (
	"encoding/json"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
	"github.com/gerbang-snap/gerbang/web"
)

func TestMidtranssVerifierAcceptsACallbackAndABackendsNotification(t *testing.T) {
	e2etest.NeedNodePackages(t)
	w := New(t)
	dir := t.TempDir()
	type notification struct{ Path, Timestamp, Signature, Body string }
	sent := make(chan notification, 2)
	url := w.Receive(w.Alfa, models.SNAPFormat, func(_ http.ResponseWriter, r *http.Request) {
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

	w.Forward(http.NotFound, "54")
	w.Edit(w.Alfa, models.Form{"notification_urls": url})
	notifyOfDebit(t, w)
	notified := <-sent

	published, err := w.Access.Published(t.Context(), models.ProviderRSA)
	Must(t, err)
	all := []notification{genuine, forged, notified}
	input, err := json.Marshal(map[string]any{"key": published[0].Text, "notifications": all})
	Must(t, err)
	path := filepath.Join(dir, "input.json")
	Must(t, os.WriteFile(path, input, 0o600))
	verified := tooltest.Run(t, e2etest.NodeDir, "node", "midtrans-callback.js", path)
	Equal(t, "verified", verified, "true 2003900 00\nfalse 2003900 00\ntrue undefined 00\n")
}

// notifyOfDebit hands over a notification that is spelled as no JavaScript would spell it.
func notifyOfDebit(t *testing.T, w *World) {
	t.Helper()
	token, err := w.AddServiceAccount(t.Context(), "core", nil)
	Must(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Must(t, err)
	defer listener.Close()
	go func() { _ = web.New(w.Instance, nil).Listener(listener) }()

	body := `{"client_id": "` + w.Alfa.Live.ID + `", "service": "56", "body": {
		"originalPartnerReferenceNo": "Kopi \u0026 roti \/ \u003ccaf\u00e9> \u2028 \ud83d\ude00 \u0001",
		"latestTransactionStatus": "00",
		"additionalInfo": {"rate": 1.50, "big": 1E21, "10": [], "2": null}
	}}`
	url := "http://" + listener.Addr().String() + "/api/v1/notifications"
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, url, strings.NewReader(body))
	Must(t, err)
	request.Header.Set("Authorization", "Bearer "+token.RevealText())
	request.Header.Set("Idempotency-Key", "debit-1")
	response, err := http.DefaultClient.Do(request)
	Must(t, err)
	defer response.Body.Close()
	if response.StatusCode != http.StatusAccepted {
		t.Fatalf("the notification got HTTP %d", response.StatusCode)
	}
}
