"""A partner's app that signs customers in through Candescent, for several institutions, with django-allauth.

    pip install --requirement requirements.txt
    mockidp export handover
    set -a; . handover/.env; MOCKIDP_EXPORT=handover; set +a
    python manage.py migrate
    python manage.py runserver 3000

Then open http://localhost:3000/login?fi=example_cu. /logout signs out.

`mockidp check` warns on `asked-bank`: the institution comes from the launch URL, since the ID token does not name it.
If belonging to an institution grants anything, confirm it with Candescent's Institution-users API.
It warns on `two-tabs` too: a browser has one sign-in under way, so a second launch ends an unfinished one.
"""

import os

from django.core.management import execute_from_command_line

if __name__ == "__main__":
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "settings")
    execute_from_command_line()
