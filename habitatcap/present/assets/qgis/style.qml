<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
{% macro option(name, value, type="QString") %}<Option name="{{ name }}" value="{{ value }}" type="{{ type }}"/>{% endmacro %}
{% macro rgba(colour) %}{% for at in (1, 3, 5) %}{{ colour[at:at + 2]|int(base=16) }},{% endfor %}255{% endmacro %}
<qgis version="3.22.0" styleCategories="Symbology{{ '|Labeling' if label }}" labelsEnabled="{{ 1 if label else 0 }}">
  {% if label %}
  <labeling type="simple">
    <settings>
      <text-style fieldName="{{ label }}" isExpression="1" fontSize="10" fontWeight="75" textColor="29,42,51,255">
        <text-buffer bufferDraw="1" bufferSize="1" bufferColor="255,255,255,255"/>
      </text-style>
      <placement placement="0" dist="2"/>
    </settings>
  </labeling>
  {% endif %}
  <renderer-v2 type="RuleRenderer" symbollevels="0">
    <rules key="root">
      {% for rule in rules %}
      <rule key="rule-{{ loop.index0 }}" symbol="{{ loop.index0 }}" filter="{{ rule.expression }}" label="{{ rule.look.label }}"/>
      {% endfor %}
    </rules>
    <symbols>
      {% for rule in rules %}
      <symbol name="{{ loop.index0 }}" type="{{ shape }}" alpha="1" clip_to_extent="1">
        {% if shape == "line" %}
        {% set thinnest = 0.15 if rule.look.faint else 0.45 %}
        <layer class="SimpleLine" enabled="1" locked="0" pass="{{ 0 if rule.look.faint else 1 }}">
          <Option type="Map">
            {{ option("line_color", rgba(rule.look.colour)) }}
            {{ option("line_width", 2 * thinnest) }}
            {{ option("line_width_unit", "MM") }}
            {{ option("capstyle", "round") }}
            {{ option("joinstyle", "round") }}
          </Option>
          <data_defined_properties>
            <Option type="Map">
              <Option name="properties" type="Map">
                <Option name="outlineWidth" type="Map">
                  {{ option("active", "true", "bool") }}
                  {{ option("type", 3, "int") }}
                  {{ option("expression", '%s * (1 + if("side_channel", 0, 2 * ("stream_order" - 1) / %s))'|format(thinnest, steps)) }}
                </Option>
              </Option>
              {{ option("type", "collection") }}
            </Option>
          </data_defined_properties>
        </layer>
        {% else %}
        <layer class="SimpleMarker" enabled="1" locked="0" pass="0">
          <Option type="Map">
            {{ option("name", rule.look.shape) }}
            {{ option("color", rgba(rule.look.colour)) }}
            {{ option("outline_color", "60,60,60,255") }}
            {{ option("size", rule.look.size / 4) }}
            {{ option("size_unit", "MM") }}
          </Option>
        </layer>
        {% endif %}
      </symbol>
      {% endfor %}
    </symbols>
  </renderer-v2>
</qgis>
