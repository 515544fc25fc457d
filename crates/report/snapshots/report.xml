<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="mockidp check" tests="10" failures="3" errors="0" time="0.000">
    <testsuite name="candescent" tests="10" skipped="3" errors="0" failures="3" time="0.000">
        <testcase name="forged" classname="mockidp.candescent" time="0.000">
            <failure message="It got &lt;in&gt; &amp; stayed.">It got &lt;in&gt; &amp; stayed.
Sent: Something is wrong.
The app: Signed in: /me answered 200.
Risk: Anyone gets in.
Fix: Check it.
See: RFC 0</failure>
        </testcase>
        <testcase name="explained" classname="mockidp.candescent" time="0.000">
            <failure message="It got in.">It got in.
Sent: Something is wrong.
The app: Signed in: /me answered 200.
Risk: Anyone gets in.
Fix: Check it.
See: RFC 0</failure>
        </testcase>
        <testcase name="locked-out" classname="mockidp.candescent" time="0.000">
            <failure message="The app turned it down.">The app turned it down.
Sent: Something is wrong.
The app: Signed in: /me answered 200.
Risk: Anyone gets in.
Fix: Check it.
See: RFC 0</failure>
        </testcase>
        <testcase name="unseen" classname="mockidp.candescent" time="0.000">
            <skipped message="Inconclusive: Give --identity.">Inconclusive: Give --identity.
Sent: Something is wrong.
The app: Signed in: /me answered 200.</skipped>
        </testcase>
        <testcase name="unseen-too" classname="mockidp.candescent" time="0.000">
            <skipped message="Inconclusive: Give --identity.">Inconclusive: Give --identity.
Sent: Something is wrong.
The app: Signed in: /me answered 200.</skipped>
        </testcase>
        <testcase name="advised" classname="mockidp.candescent" time="0.000">
            <system-out>Sent: Something is wrong.
The app: Signed in: /me answered 200.
Warning: It only warns.
Fix: Check it.
See: RFC 0</system-out>
        </testcase>
        <testcase name="crashed" classname="mockidp.candescent" time="0.000">
            <system-out>Sent: Something is wrong.
The app: Signed in: /me answered 200.
Warning: The app answered 500.</system-out>
        </testcase>
        <testcase name="crashed-too" classname="mockidp.candescent" time="0.000">
            <system-out>Sent: Something is wrong.
The app: Signed in: /me answered 200.
Warning: The app answered 500.</system-out>
        </testcase>
        <testcase name="passed" classname="mockidp.candescent" time="0.000">
            <system-out>Sent: Something is wrong.
The app: Signed in: /me answered 200.</system-out>
        </testcase>
        <testcase name="unused" classname="mockidp.candescent" time="0.000">
            <skipped message="The app never called userinfo.">The app never called userinfo.
Sent: Something is wrong.
The app: Signed in: /me answered 200.</skipped>
        </testcase>
        <system-out>The app has one_cause. Mend it.
The app has a_habit. Mend it.
Not checked: unseen, unseen-too: Give --identity.
Not checked: unused: The app never called userinfo.
Not checked: --only or --skip left out 2 of 12 rows.
Not checked: No check can see how the app stores its secret and tokens, what it logs, or how long its sessions last.</system-out>
    </testsuite>
</testsuites>
