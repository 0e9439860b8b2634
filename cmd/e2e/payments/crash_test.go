package payments_test

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestEveryAnsweredTopupSurvivesKill9(t *testing.T) {
	t.Parallel()
	d := e2etest.StartDemo(t, e2etest.CopyOfDemo(t))
	var answered sync.Map // our reference → the provider's
	var count atomic.Int64
	var callers sync.WaitGroup
	for caller := range 16 {
		client := d.Client([]string{"live", "other"}[caller%2]).WithToken()
		callers.Go(func() {
			for n := range 5000 {
				reference := fmt.Sprintf("load-%d-%d", caller, n)
				answer := client.Topup(reference, d.Wallets.Active[(caller*13+n)%200], "10000.00").
					Send()
				if answer.Code != "2003800" {
					return
				}
				answered.Store(reference, answer.Field("referenceNo"))
				count.Add(1)
			}
		})
	}
	d.Until("500 top-ups", func() bool { return count.Load() >= 500 })
	for _, subject := range []string{"ledger", "audit"} {
		output, code := e2etest.Gerbang(t, subject, "verify", "--data", d.Dir)
		Equal(t, "while traffic flows: "+output, code, 0)
	}
	d.Signal(syscall.SIGKILL)
	callers.Wait()

	d = e2etest.StartDemo(t, d.Dir)
	conn, err := pgx.Connect(t.Context(), d.DatabaseURL)
	Must(t, err)
	defer conn.Close(context.Background())
	var stored map[string]string
	Must(
		t,
		conn.QueryRow(t.Context(), `select jsonb_object_agg(partner_reference, reference)
			from topups where status = 'succeeded'`).
			Scan(&stored),
	)
	for ours, theirs := range answered.Range {
		Equal(t, fmt.Sprint(ours), stored[ours.(string)], theirs.(string))
	}
	verify := []string{
		"ledger",
		"verify",
		"--database-url",
		d.DatabaseURL,
		"--master-key-file",
		d.MasterKeyFile,
	}
	output, code := e2etest.Gerbang(t, verify...)
	Equal(t, "after the crash: "+output, code, 0)
	output, code = e2etest.Gerbang(t, "audit", "verify", "--data", d.Dir)
	Equal(t, "after the crash: "+output, code, 0)

	_, err = conn.Exec(
		t.Context(),
		`alter table ledger_entries disable trigger user;
			update ledger_entries set amount = amount + 1 where id = 100`,
	)
	Must(t, err)
	output, code = e2etest.Gerbang(t, verify...)
	Equal(t, "exit code: "+output, code, e2etest.ExitFailed)
	Equal(t, output, strings.Contains(output, "entry 100 "), true)
}
