// A partner's app that signs customers in through Candescent, for several institutions, with go-oidc.
//
//	mockidp export handover
//	set -a; . handover/.env; set +a
//	MOCKIDP_EXPORT=handover go run .
//
// Then open http://localhost:3000/login?fi=example_cu. /logout signs out.
//
// `mockidp check` warns on `asked-bank`: the institution comes from the launch URL, since the ID token does not name it.
// If belonging to an institution grants anything, confirm it with Candescent's Institution-users API.
// It warns on `two-tabs` too: a browser has one sign-in under way, so a second launch ends an unfinished one.
package main

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"net/http"
	"os"

	"github.com/alexedwards/scs/v2"
	"github.com/coreos/go-oidc/v3/oidc"
)

type app struct {
	candescent *candescent
	sessions   *scs.SessionManager
}

func main() {
	port := cmp.Or(os.Getenv("PORT"), "3000")
	appURL := cmp.Or(os.Getenv("APP_URL"), "http://localhost:"+port)
	provider, err := loadCandescent(os.Getenv("MOCKIDP_EXPORT"), appURL+"/callback")
	if err != nil {
		log.Fatal(err)
	}

	// Inside online banking's frame, browsers keep only a cookie with these three. They count localhost as secure.
	sessions := scs.New()
	sessions.Cookie.SameSite = http.SameSiteNoneMode
	sessions.Cookie.Secure = true
	sessions.Cookie.Partitioned = true

	a := app{provider, sessions}
	routes := http.NewServeMux()
	routes.HandleFunc("GET /login", a.login)
	routes.HandleFunc("GET /callback", a.callback)
	routes.HandleFunc("GET /dashboard", a.dashboard)
	routes.HandleFunc("GET /logout", a.logout)
	log.Fatal(http.ListenAndServe("127.0.0.1:"+port, sessions.LoadAndSave(routes)))
}

// login is the URL that online banking opens.
func (a app) login(w http.ResponseWriter, r *http.Request) {
	fi := r.FormValue("fi")
	client, known := a.candescent.clients[fi]
	if !known {
		http.Error(w, "Unknown institution.", http.StatusNotFound)
		return
	}
	// Whoever was signed in before may not be the customer who launched the app this time.
	a.sessions.Remove(r.Context(), "sub")
	state, nonce := rand.Text(), rand.Text()
	a.sessions.Put(r.Context(), "fi", fi)
	a.sessions.Put(r.Context(), "state", state)
	a.sessions.Put(r.Context(), "nonce", nonce)
	http.Redirect(w, r, client.AuthCodeURL(state, oidc.Nonce(nonce)), http.StatusFound)
}

func (a app) callback(w http.ResponseWriter, r *http.Request) {
	if err := a.finishSignIn(r); err != nil {
		log.Printf("Sign-in refused: %q", err)
		http.Error(w, "We could not sign you in.", http.StatusUnauthorized)
		return
	}
	http.Redirect(w, r, "/dashboard", http.StatusFound)
}

func (a app) finishSignIn(r *http.Request) error {
	ctx := r.Context()
	state, nonce := a.sessions.PopString(ctx, "state"), a.sessions.PopString(ctx, "nonce")
	if state == "" || r.FormValue("state") != state {
		return errors.New("the state is not that of a sign-in begun in this browser")
	}
	if r.FormValue("error") != "" || r.FormValue("code") == "" {
		return fmt.Errorf("the bank sent no code, and the error %q", r.FormValue("error"))
	}
	idToken, err := a.candescent.redeem(ctx, a.sessions.GetString(ctx, "fi"), r.FormValue("code"), nonce)
	if err != nil {
		return err
	}
	if err := a.sessions.RenewToken(ctx); err != nil {
		return err
	}
	a.sessions.Put(ctx, "sub", idToken.Subject)
	return nil
}

func (a app) logout(w http.ResponseWriter, r *http.Request) {
	if err := a.sessions.Destroy(r.Context()); err != nil {
		log.Print(err)
		http.Error(w, "We could not sign you out.", http.StatusInternalServerError)
		return
	}
	http.Redirect(w, r, "/dashboard", http.StatusFound)
}

func (a app) dashboard(w http.ResponseWriter, r *http.Request) {
	if !a.sessions.Exists(r.Context(), "sub") {
		http.Error(w, "Not signed in.", http.StatusUnauthorized)
		return
	}
	// Key your own records on both. An email can change, and two customers can share one.
	account := map[string]string{
		"fi":  a.sessions.GetString(r.Context(), "fi"),
		"sub": a.sessions.GetString(r.Context(), "sub"),
	}
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Content-Type", "application/json")
	if err := json.NewEncoder(w).Encode(account); err != nil {
		log.Print(err)
	}
}
