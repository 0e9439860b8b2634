package uploads_test

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"io"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/onboarding"
	"github.com/gerbang-snap/gerbang/models/platform/clamd"
	"github.com/gerbang-snap/gerbang/models/platform/uploads"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestMain(m *testing.M) { Main(m) }

func randomPDF(size int) []byte {
	content := make([]byte, size)
	rand.Read(content)
	copy(content, "%PDF-")
	return content
}

// upload returns the id of the document, and its name in the store.
func upload(t *testing.T, w *World, content []byte) (id int64, name string) {
	t.Helper()
	scan := onboarding.Upload{Item: "doc_photos", FileName: "a.pdf", Content: content}
	Must(t, w.Onboarding.Upload(t.Context(), w.Alfa.PIC.Actor, w.Alfa.ID, scan))
	id = Value[int64](w, `select max(id) from documents`)
	return id, Value[string](w, fmt.Sprint(`select file from documents where id = `, id))
}

func download(t *testing.T, w *World, id int64) ([]byte, error) {
	_, content, err := w.Onboarding.Open(t.Context(), w.As(models.Auditor), id)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(content)
}

func openDB(t *testing.T, w *World) *store.DB {
	t.Helper()
	db, err := store.Open(t.Context(), w.Config.DatabaseURL, w.Clock.Now, w.Config.Logger)
	Must(t, err)
	t.Cleanup(db.Close)
	return db
}

func TestAFileOfAnySizeComesBackAsItWent(t *testing.T) {
	w := New(t)
	const part = models.DocumentPartSize
	for _, size := range []int{5, part - 1, part, part + 1, 3 * part} {
		content := randomPDF(size)
		id, _ := upload(t, w, content)
		opened, err := download(t, w, id)
		Must(t, err)
		Equal(t, fmt.Sprint(size, " bytes are the same"), bytes.Equal(opened, content), true)
		document, err := w.Onboarding.Document(t.Context(), w.As(models.Auditor), id)
		Must(t, err)
		Equal(t, "digest", document.Digest, fmt.Sprintf("%x", sha256.Sum256(content)))
	}
}

func TestAFileWhosePartsWereTamperedWithDoesNotPassForWhole(t *testing.T) {
	w := New(t)
	for what, statement := range map[string]string{
		"the last is gone": `delete from document_parts where name = '%[1]s' and number = 2`,
		"one is altered": `update document_parts set ciphertext = ciphertext || 'x'
			where name = '%[1]s' and number = 1`,
		"one is in another's place": `update document_parts where_to
			set ciphertext = moved.ciphertext
			from document_parts moved
			where where_to.name = '%[1]s' and where_to.number = 2
				and moved.name = '%[1]s' and moved.number = 1`,
	} {
		id, name := upload(t, w, randomPDF(3*models.DocumentPartSize))
		w.SQL(fmt.Sprintf(statement, name))
		_, err := download(t, w, id)
		Equal(t, what+": it is refused", err != nil, true)
	}
}

func TestAFileThatWasStoredInOnePieceStillOpensAndVerifies(t *testing.T) {
	w := New(t)
	content := randomPDF(2*models.DocumentPartSize + 100)
	id, name := upload(t, w, content)
	keyFile, err := w.Vault.Get(openDB(t, w).Session(t.Context()), name)
	Must(t, err)
	key, err := keys.ParseKeyring(keyFile.Reveal())
	Must(t, err)
	whole, err := key.Encrypt(1, keys.NewSecret(content), name)
	Must(t, err)
	w.SQL(fmt.Sprintf(`delete from document_parts where name = '%[1]s';
		update document_files set ciphertext = '\x%[2]x' where name = '%[1]s'`, name, whole))
	Must(t, w.VerifyAudit())

	var readers errgroup.Group
	for range 3 {
		readers.Go(func() error {
			opened, err := download(t, w, id)
			Equal(t, "it is the same", bytes.Equal(opened, content), true)
			return err
		})
	}
	Must(t, readers.Wait())
	Equal(t, "still in one piece", Value[int](w, `select count(ciphertext) from document_files`), 0)
	Must(t, w.VerifyAudit())
}

func TestWhatAStoppedNodeHadReceivedIsSweptAndNothingElse(t *testing.T) {
	w := New(t)
	db := openDB(t, w)
	files := uploads.New(db, w.Vault, clamd.Scanner{})
	parts := func() int { return Value[int](w, `select count(*) from document_parts`) }
	kept := parts()
	_, err := files.Receive(t.Context(), w.Alfa.PIC.Actor, models.Partner{}, uploads.Upload{
		Input: "doc_photos", Content: bytes.NewReader(randomPDF(100)),
	})
	Must(t, err)
	Must(t, db.Write(t.Context(), files.Sweep))
	Equal(t, "while it could still be kept", parts(), kept+1)
	w.Clock.Advance(2 * time.Hour)
	Must(t, db.Write(t.Context(), files.Sweep))
	Equal(t, "afterwards", parts(), kept)
}
